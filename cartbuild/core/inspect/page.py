"""A cart's report as one self-contained web page, with no script in it."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cartbuild.core.inspect.cart import (
    ICON,
    describe_kind,
    describe_module,
    describe_use,
    flatten_meta,
)
from cartbuild.core.inspect.extraction import encode_png
from cartbuild.core.report.diagnostics import plural
from cartbuild.core.report.sizes import format_size

if TYPE_CHECKING:
    from PIL.Image import Image

PAGE_START = "<!doctype html>"
_COLOURS = ("#3b6fd4", "#e08a1e", "#2f9e6e", "#c2477a", "#7b5cd6", "#1f9db5", "#b5533c", "#8a9a22")
_PADDING_COLOUR = "#9aa3b0"
_THUMBNAIL, _ICON_SIZE = (96, 64), (200, 200)
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def render_page(report: Mapping[str, Any], pictures: Iterable[tuple[str, "Image"]]) -> str:
    tags = {name: _picture(name, image) for name, image in pictures}
    meta = flatten_meta(report["meta"])
    title = escape(meta.get("title") or "Untitled cart")
    facts = "".join(f"<dt>{escape(key)}<dd>{escape(text)}" for key, text in meta.items())
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    return f"""{PAGE_START}
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{title}</title>
<style>{style}</style>
<header>{tags.get(ICON, "")}<div><h1>{title}</h1>
<p>{format_size(report["size"])}, {plural(len(report["files"]), "file")}</p>
<dl>{facts}</dl></div></header>
<h2>Where the bytes go</h2>
{_byte_map(report["layout"], report["files"])}
{_limits(report["limits"])}
<h2>Files</h2>
{_files(report["files"], tags)}
{_modules(report.get("modules", ()))}
</html>
"""


def _picture(name: str, image: "Image") -> str:
    image.thumbnail(_ICON_SIZE if name == ICON else _THUMBNAIL)
    data = base64.b64encode(encode_png(image)).decode()
    return f'<img alt="{escape(name or "icon")}" src="data:image/png;base64,{data}">'


def _byte_map(layout: Sequence[Mapping[str, Any]], files: Sequence[Mapping[str, Any]]) -> str:
    """The parts in file order, and under them the files by size."""
    parts = [(part["name"], part["name"], part["size"]) for part in layout]
    by_size = sorted(files, key=lambda file: (file["type"], -file["size"]))
    return _bar("The cart", parts) + _bar(
        "Its files", [(f["path"], f["type"], f["size"]) for f in by_size]
    )


def _bar(caption: str, pieces: Sequence[tuple[str, str, int]]) -> str:
    totals: dict[str, int] = {}
    for _, group, size in pieces:
        totals[group] = totals.get(group, 0) + size
    whole = sum(totals.values())
    if not whole:
        return ""
    named = [group for group in totals if group != "padding"]
    colours = {group: _COLOURS[at % len(_COLOURS)] for at, group in enumerate(named)}
    colours["padding"] = _PADDING_COLOUR
    bar = "".join(
        f'<i style="flex:{size};background:{colours[group]}" '
        f'title="{escape(name)}: {format_size(size)}"></i>'
        for name, group, size in pieces
    )
    legend = "".join(
        f'<li><i style="background:{colours[group]}"></i>{escape(group)} '
        f"<small>{format_size(size)}, {100 * size / whole:.1f}%</small>"
        for group, size in totals.items()
    )
    return f'<h3>{caption}</h3><div class="bar">{bar}</div><ul class="legend">{legend}</ul>'


def _limits(limits: Sequence[Mapping[str, Any]]) -> str:
    rows = "".join(
        f'<tr><td>{escape(use["label"])}<td><meter value="{use["used"]}" max="{use["limit"]}" '
        f'high="{0.9 * use["limit"]}"></meter><td>{describe_use(use)}'
        for use in limits
    )
    return f"<h2>Device limits</h2><table>{rows}</table>" if rows else ""


def _files(files: Sequence[Mapping[str, Any]], tags: Mapping[str, str]) -> str:
    rows = "\n".join(
        f'<tr><td class="picture">{tags.get(file["path"], "")}'
        f'<td class="path">{escape(file["path"])}'
        f'<td>{escape(describe_kind(file))}<td class="number">{file["size"]:,}'
        for file in files
    )
    return f'<table><tr><th><th>Path<th>Type<th class="number">Bytes\n{rows}</table>'


def _modules(modules: Sequence[Mapping[str, Any]]) -> str:
    rows = "\n".join(
        f'<tr><td class="path">{escape(module["path"])}'
        f'<td>{escape(describe_module(module))}<td class="number">{module["size"]:,}'
        for module in modules
    )
    return f"<h2>Modules in ENTRY</h2><table>{rows}</table>" if rows else ""
