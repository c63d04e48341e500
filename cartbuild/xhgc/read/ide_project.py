"""Read the IDE's `.cart` project file. It is recorded in the lock, and never changes the image.

The file has two formats. The newer one, CART_PROJECT_v1.00, has other keys and requires fewer.
"""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from cartbuild.core.files import describe
from cartbuild.core.read.fields import Field
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, quote, suggestion, warning
from cartbuild.xhgc.format.header import TEXT_WIDTHS
from cartbuild.xhgc.read.meta import read_cart_id

_FORMAT = "CART_PROJECT"
_NEWER_FORMAT = "CART_PROJECT_v1.00"
_PIXEL_FORMATS = ("ARGB8888", "RGB888", "RGB565", "RGB555")
_MODE = "ltdc_2layer"
_UUID = "[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"


class _Layer(NamedTuple):
    """One of the display's two layers, and the file that the IDE puts on it."""

    field: Field  # where its collection is named
    collection: str
    enabled: bool
    alpha: int = 255


def read_project(
    tree: SourceTree,
    name: str,
    packed: Collection[str] | None,
    diagnostics: list[Diagnostic],
    required: bool,
) -> dict[str, object]:
    """Return the lock's `project`, `display` and `bootstrap`, or nothing if the file has a mistake.

    A mistake is added to `diagnostics`: as an error if the file is `required`, or else as a
    warning. `packed` has the packed files' pack paths and source names, if those are known.
    """
    try:
        document = tree.document(name)
        record = _read(document, packed)
        diagnostics += document.finish()
    except (CartbuildError, OSError) as problem:
        mistakes = describe(problem, name)
        if required:
            diagnostics += mistakes
        else:
            diagnostics += map(_as_warning, mistakes)
        return {}
    return record


def _as_warning(mistake: Diagnostic) -> Diagnostic:
    if mistake.severity != "error":
        return mistake
    message = f"{mistake.message}; the image does not depend on this file, so it is ignored"
    return warning("project-unread", mistake.file, message, mistake.line, mistake.key)


def _read(document: Field, packed: Collection[str] | None) -> dict[str, object]:
    is_newer = document["format"].choice([_FORMAT, _NEWER_FORMAT], _FORMAT) == _NEWER_FORMAT
    document.finish()  # the other keys of an unknown format cannot be checked
    if document["version"].present or not is_newer:
        document["version"].integer(1, 1)
    record: dict[str, object] = {}
    if is_newer:
        record["project"] = _read_newer_identity(document)
    else:
        record["project"] = _read_identity(document)
    record["display"] = _read_display(document["display"].object(), is_newer)
    bootstrap = document["bootstrap"].object(required=False)
    if bootstrap.present:
        record["bootstrap"] = _read_bootstrap(bootstrap, is_newer, packed)
    return record


def _read_bootstrap(
    bootstrap: Field, is_newer: bool, packed: Collection[str] | None
) -> dict[str, object]:
    layers = _read_layers(bootstrap, is_newer)
    record: dict[str, object] = {"mode": _MODE}
    if is_newer and (entry := bootstrap["entry"].path("")):
        record["entry"] = entry
    record["layers"] = [
        {"id": at, "enabled": layer.enabled, "collection": layer.collection, "alpha": layer.alpha}
        for at, layer in enumerate(layers)
    ]
    if packed is not None:
        _note_missing_collections(layers, packed)
    return record


def _note_missing_collections(layers: Sequence[_Layer], packed: Collection[str]) -> None:
    paths = [layer.collection.removeprefix("./").lstrip("/") for layer in layers]
    for layer, path in zip(layers, paths, strict=True):
        if layer.enabled and path and path not in packed:
            hint = suggestion(path, (other for other in packed if other not in paths))
            fact = f"{quote(layer.collection)} is not packed{hint}"
            message = f"{fact}; today's firmware has no layers, so this matters only to scripts"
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


def _read_display(display: Field, is_newer: bool) -> dict[str, object]:
    size = {side: display[side].integer(1, 0xFFFF) for side in ("width", "height")}
    default = "ARGB8888" if is_newer else None
    pixels = display["format"].choice(_PIXEL_FORMATS, default)
    if pixels != "ARGB8888":
        message = f'is "{pixels}", but the device draws in ARGB8888 whatever this says; use that'
        display["format"].warn("display-format", message)
    return {**size, "format": pixels}


def _read_layers(bootstrap: Field, is_newer: bool) -> list[_Layer]:
    """Read the two layers: from a list, from `layer0` and `layer1`, or from `main_collection`."""
    is_list = bootstrap["layers"].present or not (is_newer or bootstrap["main_collection"].present)
    if is_list:
        bootstrap["mode"].choice([_MODE, "LTDC"])
        return _read_list_of_layers(bootstrap["layers"])
    bootstrap["mode"].choice([_MODE, "LTDC"], _MODE)
    if is_newer:
        fields = [bootstrap["layer0"], bootstrap["layer1"]]
        paths = [field.path("") for field in fields]
    else:
        fields = [bootstrap["main_collection"], bootstrap["layer1"]]
        paths = [fields[0].path(), ""]
    return [_Layer(field, path, bool(path)) for field, path in zip(fields, paths, strict=True)]


def _read_list_of_layers(listing: Field) -> list[_Layer]:
    items = listing.items()
    if len(items) != 2:
        listing.error(f"must list the two LTDC layers, with ids 0 and 1, not {len(items)}")
        return []
    layers = []
    for at, item in enumerate(items):
        item.object()["id"].integer(at, at)
        enabled = item["enabled"].boolean(True)
        collection = item["collection"]
        may_be_empty = collection.present and not enabled
        path = collection.path("" if may_be_empty else None)
        layers.append(_Layer(collection, path, enabled, item["alpha"].integer(0, 255, 255)))
    return layers
