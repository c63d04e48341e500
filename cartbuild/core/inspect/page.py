"""A cart's report as one self-contained web page, with no script in it."""

import base64
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from cartbuild.core.inspect.cart import (
    ICON,
    Cart,
    describe_kind,
    describe_module,
    describe_use,
    flatten_meta,
)
from cartbuild.core.inspect.extraction import encode_png
from cartbuild.core.inspect.gallery import Animation, Figure, Gallery
from cartbuild.core.report.diagnostics import Diagnostic, has_errors, plural
from cartbuild.core.report.sizes import format_size

if TYPE_CHECKING:
    from PIL.Image import Image

PAGE_START = "<!doctype html>"
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_COLOURS = ("#3b6fd4", "#e08a1e", "#2f9e6e", "#c2477a", "#7b5cd6", "#1f9db5", "#b5533c", "#8a9a22")
_PADDING_COLOUR, _OTHERS_COLOUR = "#9aa3b0", "#5f6875"
_MOST_FINDINGS = 20

# The width and height, in pixels, that a picture is shrunk to fit.
_THUMBNAIL, _ICON_SIZE, _FRAME_SIZE, _WHOLE_SIZE = (96, 64), (200, 200), (128, 128), (1024, 1024)
_SMALLEST_SIDE = 64  # a smaller picture is enlarged towards this
_Row = Mapping[str, Any]  # an item of one of the report's lists


class Verdict(NamedTuple):
    """What `verify` checked, and what it found."""

    checked: Sequence[str]
    diagnostics: Sequence[Diagnostic]


def render_page(cart: Cart, report: Mapping[str, Any], verdict: Verdict) -> str:
    """Return the page's HTML. `report` is the cart's own."""
    thumbnails = {name: _thumbnail(name, picture) for name, picture in cart.pictures()}
    meta = flatten_meta(report["meta"])
    title = escape(meta.get("title") or "Untitled cart")
    facts = "".join(f"<dt>{escape(key)}<dd>{escape(text)}" for key, text in meta.items())
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")

    size = format_size(report["size"])
    sections: list[str] = []
    galleries: list[Gallery] = []
    if not has_errors(cart.faults):  # or these would leave out what cannot be read, and look fine
        size += f", {plural(len(report['files']), 'file')}"
        galleries += cart.galleries()
        sections += [_bars(report["layout"], report["files"]), _limits(report["limits"])]
    sections += map(_gallery, galleries)
    sections.append(_files(report["files"], thumbnails, galleries))
    sections.append(_modules(report.get("modules", ()), report["files"], galleries))
    body = "\n".join(sections)
    return f"""{PAGE_START}
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{title}</title>
<style>{style}</style>
{_verdict(verdict)}
<header>{thumbnails.get(ICON, "")}<div><h1>{title}</h1>
<p>{size}</p>
<dl>{facts}</dl></div></header>
{body}
</html>
"""


def _verdict(verdict: Verdict) -> str:
    counts = Counter(each.severity for each in verdict.diagnostics)
    level, words = "good", "This cart passes <code>verify</code>."
    if counts["error"]:
        level = "bad"
        errors = plural(counts["error"], "error")
        words = f"This cart is damaged or cannot run: <code>verify</code> finds {errors}."
    elif counts["warning"]:
        level = "doubtful"
        words = f"This cart passes <code>verify</code> with {plural(counts['warning'], 'warning')}."
    html = f'<aside id="verdict" class="{level}"><strong>{words}</strong>'
    if verdict.checked:
        html += f" It checked {escape(', '.join(verdict.checked))}."

    order = ("error", "warning", "note")
    worst_first = sorted(verdict.diagnostics, key=lambda each: order.index(each.severity))
    lines = [escape(str(each)) for each in worst_first[:_MOST_FINDINGS]]
    if len(worst_first) > len(lines):
        lines.append(f"<code>cartbuild verify</code> lists {len(worst_first) - len(lines):,} more.")
    if lines:
        html += f"<ul><li>{'<li>'.join(lines)}</ul>"
    return html + "</aside>"


def _bars(layout: Sequence[_Row], files: Sequence[_Row]) -> str:
    """Draw the cart's parts in file order, and under them its files by size."""
    parts = [(part["name"], part["size"]) for part in layout]
    pieces = [(file["path"], file["size"]) for file in files]
    # A Prometeu cartridge's parts are files too, and one of them holds all the others.
    pieces = [piece for piece in pieces if piece not in parts]
    pieces.sort(key=lambda piece: -piece[1])
    return f"<h2>Where the bytes go</h2>{_bar('The cart', parts)}{_bar('Its files', pieces)}"


def _bar(caption: str, pieces: Sequence[tuple[str, int]]) -> str:
    """Draw named sizes as a bar. The largest each get a colour and a line of the legend."""
    totals: Counter[str] = Counter()
    for name, size in pieces:
        totals[name] += size
    whole = totals.total()
    if not whole:
        return ""
    largest = [name for name, _ in totals.most_common() if name != "padding"]
    colours = dict(zip(largest, _COLOURS, strict=False))
    colours["padding"] = _PADDING_COLOUR
    bar = "".join(
        f'<i style="flex:{size};background:{colours.get(name, _OTHERS_COLOUR)}" '
        f'title="{escape(name)}: {format_size(size)}"></i>'
        for name, size in pieces
    )
    keys = [(name, colours[name], size) for name, size in totals.items() if name in colours]
    if others := [size for name, size in totals.items() if name not in colours]:
        keys.append((plural(len(others), "other"), _OTHERS_COLOUR, sum(others)))
    legend = "".join(
        f'<li><i style="background:{colour}"></i>{escape(name)} '
        f"<small>{format_size(size)}, {100 * size / whole:.1f}%</small>"
        for name, colour, size in keys
    )
    return f'<h3>{caption}</h3><div class="bar">{bar}</div><ul class="legend">{legend}</ul>'


def _limits(limits: Sequence[_Row]) -> str:
    if not limits:
        return ""
    rows = "".join(
        f'<tr><td>{escape(use["label"])}<td><meter value="{use["used"]}" max="{use["limit"]}" '
        f'high="{0.9 * use["limit"]}"></meter><td>{describe_use(use)}'
        for use in limits
    )
    return f'<h2>Device limits</h2><table id="limits">{rows}</table>'


def _gallery(gallery: Gallery) -> str:
    figures = "\n".join(_figure(figure, gallery.kind) for figure in gallery.figures)
    return f"""<section class="{gallery.kind}">
<h2>{gallery.kind.capitalize()} <code>{escape(gallery.name)}</code></h2>
<p>{escape(gallery.summary)}</p>
<div class="figures">{figures}</div>
{_animations(gallery.animations)}</section>"""


def _figure(figure: Figure, kind: str) -> str:
    """Show a character at its real size, and any other picture at one that can be recognised."""
    caption, picture = escape(figure.name), figure.picture
    if kind == "font" and figure.name == " ":
        caption = "space"
    elif kind == "font" and not figure.name.isprintable():
        caption = f"U+{ord(figure.name):04X}"
    if picture is None or 0 in picture.size:
        image = "<small>no picture</small>"
    elif kind == "font":
        image = _image(picture, _WHOLE_SIZE)
    else:
        caption += f" <small>{picture.width} x {picture.height}</small>"
        if kind == "atlas":
            image = _image(picture, _FRAME_SIZE, _SMALLEST_SIDE)
        else:
            image = _image(picture, _WHOLE_SIZE, _WHOLE_SIZE[0] // 2)
    return f"<figure><div>{image}</div><figcaption>{caption}</figcaption></figure>"


def _animations(animations: Sequence[Animation]) -> str:
    rows = [
        f'<td class="path">{escape(name)}<td>{escape(", ".join(frame for frame, _ in steps))}'
        f'<td class="number">{sum(ms for _, ms in steps):,} ms'
        for name, steps in animations
    ]
    return _table("", '<th class="path">Animation<th>Frames<th class="number">Length', rows)


def _files(
    files: Sequence[_Row], thumbnails: Mapping[str, str], galleries: Sequence[Gallery]
) -> str:
    owners = {sheet: gallery for gallery in galleries for sheet in gallery.sheets}
    rows = []
    for file in files:
        kind, thumbnail = describe_kind(file), thumbnails.get(file["path"], "")
        owner = owners.get(file["path"])
        if owner and owner.kind == "map":
            kind += f", the map {owner.name}"
        elif owner:
            kind += f", a sheet of the {owner.kind} {owner.name}"
            thumbnail = ""  # many frames in so little room would be a smear
        rows.append(
            f'<td class="path">{escape(file["path"])}<td>{escape(kind)}'
            f'<td class="number">{file["size"]:,}<td class="picture">{thumbnail}'
        )
    headings = '<th class="path">Path<th>Type<th class="number">Bytes<th class="picture">'
    return _table("<h2>Files</h2>", headings, rows)


def _modules(modules: Sequence[_Row], files: Sequence[_Row], galleries: Sequence[Gallery]) -> str:
    by_module = {gallery.module: gallery for gallery in galleries}
    file_sizes = {file["path"]: file["size"] for file in files}
    rows = []
    for module in modules:
        kind = describe_module(module)
        if gallery := by_module.get(module["path"]):
            kind = describe_module({**module, "type": gallery.kind})
            pixels = sum(file_sizes.get(sheet, 0) for sheet in gallery.sheets)
            kind += f"; {format_size(module['size'] + pixels)} with its pictures"
        rows.append(
            f'<td class="path">{escape(module["path"])}<td>{escape(kind)}'
            f'<td class="number">{module["size"]:,}'
        )
    headings = '<th class="path">Module<th>Type<th class="number">Bytes'
    return _table("<h2>Modules in ENTRY</h2>", headings, rows)


def _table(title: str, headings: str, rows: Iterable[str]) -> str:
    """Put rows of cells under their headings. With no rows, there is no table and no title."""
    body = "".join(f"\n<tr>{row}" for row in rows)
    if not body:
        return ""
    return f'{title}<table class="list"><tr>{headings}{body}</table>'


def _thumbnail(name: str, picture: "Image") -> str:
    if name == ICON:
        return _image(picture, _ICON_SIZE)
    return _image(picture, _THUMBNAIL, _SMALLEST_SIDE // 2)


def _image(picture: "Image", largest: tuple[int, int], smallest_side: int = 0) -> str:
    """Return an <img> tag that holds the picture. Its name is always beside it, so it has no alt.

    A large picture is shrunk. The browser enlarges a small one by a whole number, without blur.
    """
    picture.thumbnail(largest)
    data = base64.b64encode(encode_png(picture)).decode()
    scale = max(1, smallest_side // max(picture.size))
    attributes = f'width="{scale * picture.width}" height="{scale * picture.height}"'
    if scale > 1:
        attributes += ' class="enlarged"'
    return f'<img alt="" {attributes} src="data:image/png;base64,{data}">'
