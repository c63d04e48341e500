"""manifest.json under either contract, held to the loader's rules."""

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
    quote,
    some_of,
    suggestion,
)

MANIFEST, PROGRAM, OLDER_PROGRAM, ASSETS = (
    "manifest.json",
    "program.pbx",
    "program.pbc",
    "assets.pa",
)
_MAGIC = "PMTU"
_CAPABILITIES = ("gfx", "audio", "asset", "fs", "input", "memcard")


def is_manifest(path: str) -> bool:
    try:
        return bool(Field(read_json(path, path), path)["magic"].value == _MAGIC)
    except (CartbuildError, OSError):
        return False


def read_manifest(document: Field, files: Collection[str]) -> dict[str, Any]:
    """The manifest as the cartridge should carry it. `files` names what lies beside it there."""
    older = OLDER_PROGRAM in files
    manifest: dict[str, Any] = {
        "magic": document["magic"].choice([_MAGIC]),
        "cartridge_version": document["cartridge_version"].integer(1, 1),
        "app_id": document["app_id"].integer(0, (1 << 64) - 1),
        "title": document["title"].text(),
        "app_version": document["app_version"].text(),
        "app_mode": document["app_mode"].choice(["Game", "System"], any_case=True),
    }
    entrypoint = document["entrypoint"]
    if older:
        is_index = isinstance(entrypoint.value, int)
        manifest["entrypoint"] = entrypoint.integer(0, 1 << 32) if is_index else entrypoint.text()
    elif entrypoint.present:
        message = "is dropped from a build, because today's runtime always starts at function 0"
        document.diagnostics.append(Diagnostic("note", document.file, message, key=entrypoint.key))
    if document["capabilities"].present:
        manifest["capabilities"] = _read_capabilities(document["capabilities"])
    for name, field in document.members().items():
        if name in ("asset_table", "preload") and not older:
            field.error(f"is no longer read from the manifest; it belongs in {ASSETS}")
        elif name not in manifest and name not in ("entrypoint", "capabilities"):
            manifest[name] = _kept(name, field)
    if not document.failed:
        _check_files(document, files, manifest.get("capabilities", ()))
    return manifest


def uncorrected(raw: bytes, document: Field, manifest: Mapping[str, Any]) -> Iterator[Diagnostic]:
    """What a build would have corrected to make `manifest`. The loader gets the file as it is."""
    fix = "correct it, or build the cartridge from this file"
    if detect_encoding(raw) != "utf-8":
        yield error(document.file, f"must be UTF-8 with no byte-order mark; {fix}")
    for name, right in manifest.items():
        field = document[name]
        if name == "capabilities":
            # Only a note: the case that the loader takes is not published.
            if odd := [each for each in field.value if each != each.lower()]:
                message = f"the loader may want {some_of(odd)} in lower case"
                yield Diagnostic("note", document.file, message, key=field.key)
        elif repr(field.value) != repr(right):  # to which 1.0 is not 1
            message = f"must be written {quote(right)}, not {quote(field.value)}; {fix}"
            yield error(document.file, message, key=field.key)


def encode_manifest(manifest: object) -> bytes:
    return (json.dumps(manifest, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()


def _read_capabilities(field: Field) -> list[str]:
    names = []
    for item in field.items():
        names.append(item.text().lower())
        # Only a warning: the runtime's full list is not published.
        if not item.failed and names[-1] not in _CAPABILITIES:
            hint = suggestion(names[-1], _CAPABILITIES) or f"; use {', '.join(_CAPABILITIES)}"
            fault = "is not a known capability, so the loader may refuse the cartridge"
            item.warn("unknown-capability", f"{quote(item.value)} {fault}{hint}")
    return list(dict.fromkeys(names))


def _kept(name: str, field: Field) -> object:
    try:
        encode_manifest({name: field.value})
    except ValueError:
        field.error("holds a number out of range or half of a surrogate pair; correct it")
    return field.value


def _check_files(document: Field, files: Collection[str], capabilities: Collection[str]) -> None:
    if "asset" in capabilities and ASSETS not in files and OLDER_PROGRAM not in files:
        fix = f"declare assets in assets.json, supply an {ASSETS}, or drop the capability"
        document["capabilities"].error(f'has "asset", so the loader demands {ASSETS}; {fix}')
    if PROGRAM in files and OLDER_PROGRAM in files:
        document.error(f"has both {PROGRAM} and {OLDER_PROGRAM} beside it; keep just one")
    elif PROGRAM not in files and OLDER_PROGRAM not in files:
        older = f"{OLDER_PROGRAM}, for the older contract"
        document.error(f"has no {PROGRAM} beside it (or {older}); put the compiled program there")
