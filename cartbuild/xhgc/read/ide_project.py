"""The IDE's `.cart` project file. It is checked and recorded, and never alters the image."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from cartbuild.core.files import describe
from cartbuild.core.read.fields import Field
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, quote, suggestion, warning
from cartbuild.xhgc.format.header import TEXT_WIDTHS
from cartbuild.xhgc.read.meta import read_cart_id

_FORMAT, _NEWER_FORMAT = "CART_PROJECT", "CART_PROJECT_v1.00"
_MODE = "ltdc_2layer"
_UUID = "[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"


class _Layer(NamedTuple):
    field: Field  # where its collection is named
    collection: str
    enabled: bool
    alpha: int = 255


def read_project(
    tree: SourceTree,
    name: str,
    packed: Collection[str] | None,
    found: list[Diagnostic],
    required: bool,
) -> dict[str, object]:
    """The lock's `project`, `display` and `bootstrap`, or nothing if the file has a mistake.

    That is an error only if the file is `required`. `packed` holds the packed files' pack paths
    and source names, if those are known.
    """
    try:
        document = tree.document(name)
        record = _read(document, packed)
        found += document.finish()
    except (CartbuildError, OSError) as problem:
        mistakes = describe(problem, name)
        found += mistakes if required else map(_as_warning, mistakes)
        return {}
    return record


def _as_warning(mistake: Diagnostic) -> Diagnostic:
    if mistake.severity != "error":
        return mistake
    message = f"{mistake.message}; the image does not depend on this file, so it is passed over"
    return warning("project-unread", mistake.file, message, mistake.line, mistake.key)


def _read(document: Field, packed: Collection[str] | None) -> dict[str, object]:
    newer = document["format"].choice([_FORMAT, _NEWER_FORMAT], _FORMAT) == _NEWER_FORMAT
    document.finish()  # the rest of an unknown format is not ours to judge
    document["version"].integer(1, 1, 1 if newer else None)
    record: dict[str, object] = {
        "project": _read_newer_identity(document) if newer else _read_identity(document),
        "display": _read_display(document["display"].object(), newer),
    }
    bootstrap = document["bootstrap"].object(required=False)
    if bootstrap.present:
        layers = _read_layers(bootstrap, newer)
        entry = bootstrap["entry"].path("") if newer else ""
        record["bootstrap"] = {
            "mode": _MODE,
            **({"entry": entry} if entry else {}),
            "layers": [
                {"id": at, "enabled": enabled, "collection": collection, "alpha": alpha}
                for at, (_, collection, enabled, alpha) in enumerate(layers)
            ],
        }
        if packed is not None:
            _note_missing_collections(layers, packed)
    return record


def _note_missing_collections(layers: Sequence[_Layer], packed: Collection[str]) -> None:
    paths = [layer.collection.removeprefix("./").lstrip("/") for layer in layers]
    for layer, path in zip(layers, paths, strict=True):
        if layer.enabled and path and path not in packed:
            hint = suggestion(path, (other for other in packed if other not in paths))
            fact = f"{quote(layer.collection)} is not packed{hint}"
            message = f"{fact}; today's firmware has no layers, so only a script could miss it"
            layer.field.note("collection-missing", message)


def _read_identity(document: Field) -> dict[str, str]:
    project = document["project"].object()
    identity = {name: project[name].text() for name in ("name", "template", "id")}
    if identity["id"] and not re.fullmatch(_UUID, identity["id"]):
        example = '"550e8400-e29b-41d4-a716-446655440000"'
        project["id"].error(f"must be a UUID like {example}, not {quote(identity['id'])}")
    return identity


def _read_newer_identity(document: Field) -> dict[str, str]:
    project = document["project"].object()
    names = ("name", "template", "title", "title_zh", "version", "developer", "min_fw")
    platform = document["platforms"].object(required=False)["cartdark-os"].object(required=False)
    identity = {
        "id": f"0x{read_cart_id(project['id']):016X}",
        **{name: project[name].text("", TEXT_WIDTHS.get(name)) for name in names},
        "app_icon": platform["app_icon"].path(""),
    }
    return {name: text for name, text in identity.items() if text}


def _read_display(display: Field, newer: bool) -> dict[str, object]:
    size = {side: display[side].integer(1, 0xFFFF) for side in ("width", "height")}
    formats = ["ARGB8888", "RGB888", "RGB565", "RGB555"]
    pixels = display["format"].choice(formats, formats[0] if newer else None)
    if pixels != formats[0]:
        message = f'is "{pixels}", but the device draws in ARGB8888 whatever this says; use that'
        display["format"].warn("display-format", message)
    return {**size, "format": pixels}


def _read_layers(bootstrap: Field, newer: bool) -> list[_Layer]:
    listing = bootstrap["layers"]
    by_name = not listing.present and (newer or bootstrap["main_collection"].present)
    bootstrap["mode"].choice([_MODE, "LTDC"], _MODE if by_name else None)
    if by_name:
        fields = [bootstrap["layer0" if newer else "main_collection"], bootstrap["layer1"]]
        paths = [fields[0].path("" if newer else None), fields[1].path("") if newer else ""]
        return [_Layer(field, path, bool(path)) for field, path in zip(fields, paths, strict=True)]
    items = listing.items()
    if len(items) != 2:
        listing.error(f"must hold the two LTDC layers, with ids 0 and 1, not {len(items)}")
        return []
    layers = []
    for at, item in enumerate(items):
        item.object()["id"].integer(at, at)
        enabled, collection = item["enabled"].boolean(True), item["collection"]
        path = collection.path(None if enabled or not collection.present else "")
        layers.append(_Layer(collection, path, enabled, item["alpha"].integer(0, 255, 255)))
    return layers
