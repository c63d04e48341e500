"""Reads manifest.json, and checks it against the rules of Prometeu's cartridge loader."""

import json
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from cartbuild.core.read.fields import Field
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.read.text import detect_encoding
from cartbuild.core.report.diagnostics import (
    CartbuildError,
    Diagnostic,
    error,
    note,
    quote,
    some_of,
    suggestion,
)

# The names of the files in a cartridge.
MANIFEST = "manifest.json"
PROGRAM = "program.pbx"
OLDER_PROGRAM = "program.pbc"  # a cartridge that has this file follows the older contract
ASSETS = "assets.pa"

_MAGIC = "PMTU"
_CAPABILITIES = ("gfx", "audio", "asset", "fs", "input", "memcard")


def is_manifest(path: str) -> bool:
    """Return whether the file at `path` is a Prometeu manifest."""
    try:
        return bool(Field(read_json(path, path), path)["magic"].value == _MAGIC)
    except (CartbuildError, OSError):
        return False


def read_manifest(document: Field, files: Collection[str]) -> dict[str, Any]:
    """Check a manifest, and return it in the form that the cartridge should contain.

    `files` has the names of the cartridge's other files. Mistakes are recorded in
    `document.diagnostics`.
    """
    is_older = OLDER_PROGRAM in files
    manifest: dict[str, Any] = {
        "magic": document["magic"].choice([_MAGIC]),
        "cartridge_version": document["cartridge_version"].integer(1, 1),
        "app_id": document["app_id"].integer(0, (1 << 64) - 1),
        "title": document["title"].text(),
        "app_version": document["app_version"].text(),
        "app_mode": document["app_mode"].choice(["Game", "System"], any_case=True),
    }
    entrypoint = document["entrypoint"]
    if is_older:
        manifest["entrypoint"] = _read_entrypoint(entrypoint)
    elif entrypoint.present:
        entrypoint.remark(
            "is dropped from a build, because the current runtime always starts at function 0"
        )
    if document["capabilities"].present:
        manifest["capabilities"] = _read_capabilities(document["capabilities"])
    for name, field in document.members().items():
        if name in ("asset_table", "preload") and not is_older:
            field.error(f"is no longer read from the manifest; it belongs in {ASSETS}")
        elif name not in manifest and name not in ("entrypoint", "capabilities"):
            manifest[name] = _read_other_key(name, field)
    if not document.failed:
        _check_files(document, files, manifest.get("capabilities", ()))
    return manifest


def check_as_written(
    raw: bytes, document: Field, manifest: Mapping[str, Any]
) -> Iterator[Diagnostic]:
    """Report what a build would have corrected in a finished cartridge's manifest.

    The loader reads the file as it is. `raw` is the file's content, `document` is the same after
    parsing, and `manifest` is what `read_manifest` made of it.
    """
    fix = "fix it, or build the cartridge from this file"
    if detect_encoding(raw) != "utf-8":
        yield error(document.file, f"must be UTF-8 with no byte-order mark; {fix}")
    for name, corrected in manifest.items():
        field = document[name]
        if name == "capabilities":
            # This is only a note, because Prometeu does not publish which case the loader accepts.
            not_lower_case = [each for each in field.value if each != each.lower()]
            if not_lower_case:
                message = f"the loader may want {some_of(not_lower_case)} in lower case"
                yield note(document.file, message, key=field.key)
        elif repr(field.value) != repr(corrected):  # `!=` alone would take 1.0 for 1
            message = f"must be written {quote(corrected)}, not {quote(field.value)}; {fix}"
            yield error(document.file, message, key=field.key)


def encode_manifest(manifest: object) -> bytes:
    """Return the bytes of a cartridge's manifest.json."""
    return (json.dumps(manifest, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()


def _read_entrypoint(field: Field) -> int | str:
    """Return the index or the name of the function at which the program starts."""
    if isinstance(field.value, int):
        return field.integer(0, 1 << 32)
    return field.text()


def _read_capabilities(field: Field) -> list[str]:
    """Return the capabilities in lower case, each once."""
    names = []
    for item in field.items():
        name = item.text().lower()
        names.append(name)
        # This is only a warning, because Prometeu does not publish the full list.
        if not item.failed and name not in _CAPABILITIES:
            hint = suggestion(name, _CAPABILITIES) or f"; use {', '.join(_CAPABILITIES)}"
            problem = "is not a known capability, so the loader may refuse the cartridge"
            item.warn("unknown-capability", f"{quote(item.value)} {problem}{hint}")
    return list(dict.fromkeys(names))


def _read_other_key(name: str, field: Field) -> object:
    """Return the value of a key that cartbuild only copies, and check that it can be written."""
    try:
        encode_manifest({name: field.value})
    except ValueError:
        field.error("holds a number that is out of range, or half of a surrogate pair; fix it")
    return field.value


def _check_files(document: Field, files: Collection[str], capabilities: Collection[str]) -> None:
    """Check that the cartridge has the files that the loader requires."""
    if "asset" in capabilities and ASSETS not in files and OLDER_PROGRAM not in files:
        document["capabilities"].error(
            f'has "asset", so the loader requires {ASSETS}; '
            f"list assets in assets.json, supply an {ASSETS}, or remove the capability"
        )
    if PROGRAM in files and OLDER_PROGRAM in files:
        document.error(f"has both {PROGRAM} and {OLDER_PROGRAM} beside it; keep just one")
    elif PROGRAM not in files and OLDER_PROGRAM not in files:
        document.error(
            f"has no {PROGRAM} beside it (or {OLDER_PROGRAM}, for the older cartridge format); "
            "put the compiled program there"
        )
