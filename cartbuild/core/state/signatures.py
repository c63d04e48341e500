"""Signing a step with everything that could change its result."""

import hashlib
import importlib
import os
import time
from functools import cache
from typing import NamedTuple

from cartbuild import installation
from cartbuild.core.state.stamps import FileStamp, is_trustworthy, stat_key


class _Code(NamedTuple):
    signature: str
    stamps: dict[str, FileStamp] | None


def sign(*parts: object) -> str:
    """Return a hash of the parts' reprs."""
    return hashlib.sha256(repr(parts).encode("utf-8", "surrogatepass")).hexdigest()


def code_signature() -> str:
    """Return a hash of our version, and of our source: installs from git share a version."""
    return _read_code().signature


def code_stamps() -> dict[str, FileStamp] | None:
    """Return the stamps of the files behind `code_signature`, or None if one is in doubt."""
    return _read_code().stamps


@cache
def _read_code() -> _Code:
    digest = hashlib.sha256(installation.__version__.encode())
    stamps, began_ns = {}, time.time_ns()
    for folder, folders, names in os.walk(installation.PACKAGE_FOLDER):
        folders[:] = sorted(set(folders) - {"__pycache__", "cli"})
        for name in sorted(names):
            if name.endswith((".py", ".lua", ".in")):
                path = f"{folder}{os.sep}{name}"
                stamps[path] = stat_key(path)
                with open(path, "rb", buffering=0) as stream:
                    digest.update(stream.readall())
    is_trusted = all(is_trustworthy(stamp, began_ns) for stamp in stamps.values())
    return _Code(digest.hexdigest(), stamps if is_trusted else None)


@cache
def library_versions(modules: tuple[str, ...]) -> str:
    """Return the versions of these libraries, as one text."""
    # Their top modules are cheap to import; importlib.metadata is not.
    return " ".join(importlib.import_module(module).__version__ for module in modules)
