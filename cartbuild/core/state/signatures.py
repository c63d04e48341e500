"""Signing a step with everything that could change its result."""

import hashlib
import importlib
import os
from functools import cache

from cartbuild import installation


def sign(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode("utf-8", "surrogatepass")).hexdigest()


@cache
def code_signature() -> str:
    """Our version, and our source too: installs from git share a version number."""
    digest = hashlib.sha256(installation.__version__.encode())
    for folder, folders, names in os.walk(installation.PACKAGE_FOLDER):
        folders[:] = sorted(set(folders) - {"__pycache__", "cli"})
        for name in sorted(names):
            if name.endswith((".py", ".lua", ".in")):
                with open(os.path.join(folder, name), "rb", buffering=0) as stream:
                    digest.update(stream.readall())
    return digest.hexdigest()


@cache
def library_versions(modules: tuple[str, ...]) -> str:
    # The top modules of these libraries are cheap to import; importlib.metadata is not.
    return " ".join(importlib.import_module(module).__version__ for module in modules)
