"""Screenshots, and comparing the screen with one whatever fonts the two machines have.

A screenshot lists its text in a PNG text chunk. Text is compared by that list, and only what lies
outside it by pixels.
"""

import io
import json
from collections.abc import Sequence
from typing import NamedTuple

from PIL import Image, ImageChops, PngImagePlugin

from cartbuild.core.files import read_limited
from cartbuild.core.report.diagnostics import failure, plural, quote
from cartbuild.core.report.sizes import MIB
from cartbuild.simulator.display.shapes import SCREEN, Rect, Shape, Text, area_of, visible_text

_KEY = "cartbuild-text"
_TOLERANCE = 8  # levels of 255, for rounding that differs between versions of Pillow
_RED = (255, 0, 0)


class _Words(NamedTuple):
    area: Rect
    start: tuple[int, int]
    text: str
    colour: int
    alpha: int

    def __str__(self) -> str:
        faded = "" if self.alpha == 255 else f" with opacity {self.alpha}"
        return (
            f"{quote(self.text)} at {self.start[0]}, {self.start[1]} in #{self.colour:06X}{faded}"
        )


class Difference(NamedTuple):
    description: str
    picture: bytes  # a PNG: the reference, the screen, and what differs in red


def encode_screenshot(screen: Image.Image, scene: Sequence[Shape]) -> bytes:
    info = PngImagePlugin.PngInfo()
    info.add_text(_KEY, json.dumps(_words(scene)), zip=True)
    return _png(screen, info)


def compare(screen: Image.Image, scene: Sequence[Shape], path: str, name: str) -> Difference | None:
    reference, wanted = _read_reference(path, name)
    found = _words(scene)
    bands = ImageChops.difference(reference, screen).split()
    apart = ImageChops.lighter(ImageChops.lighter(*bands[:2]), bands[2])
    mask = apart.point(lambda level: 255 * (level > _TOLERANCE))
    for area in [each.area for each in wanted] + [area_of(e) for e in scene if isinstance(e, Text)]:
        mask.paste(0, area.edges)
    facts = []
    if box := mask.getbbox():
        pixels = plural(mask.histogram()[255], "pixel")
        facts.append(f"other colours in {pixels}, from {box[0]}, {box[1]} to {box[2]}, {box[3]}")
    for words, others, verb in ((found, wanted, ""), (wanted, found, "no ")):
        odd = [each for each in words if each not in others]
        facts += [f"{verb}{each}" for each in odd[:3]]
        for each in odd:
            mask.paste(128, each.area.edges)
    if not facts:
        return None
    marked = Image.blend(screen, Image.new("RGB", screen.size, "white"), 0.6)
    marked.paste(_RED, mask=mask)
    sheet = Image.new("RGB", (SCREEN.width, 3 * SCREEN.height + 8))
    for row, panel in enumerate((reference, screen, marked)):
        sheet.paste(panel, (0, row * (SCREEN.height + 4)))
    return Difference("; ".join(facts), _png(sheet))


def _words(scene: Sequence[Shape]) -> list[_Words]:
    return [
        _Words(area_of(each), each.rect[:2], "\n".join(each.lines), each.colour, each.alpha)
        for each in visible_text(scene)
    ]


def _read_reference(path: str, name: str) -> tuple[Image.Image, list[_Words]]:
    content = io.BytesIO(read_limited(path, name, 16 * MIB))
    try:
        with Image.open(content, formats=["PNG"]) as image:
            if image.size != SCREEN[2:]:
                raise ValueError
            pixels = image.convert("RGB")
            listed = json.loads(image.info[_KEY])
        return pixels, [
            _Words(Rect(*map(int, area)).within(SCREEN), (int(x), int(y)), text, int(rgb), alpha)
            for area, (x, y), text, rgb, alpha in listed
        ]
    except (OSError, ValueError, KeyError, TypeError, SyntaxError, Image.DecompressionBombError):
        fact = "is not a screenshot that cartbuild saved, or has been edited since"
        raise failure(name, f"{fact}; save it again with `cartbuild test --record DIR`") from None


def _png(image: Image.Image, info: PngImagePlugin.PngInfo | None = None) -> bytes:
    out = io.BytesIO()
    image.save(out, "PNG", pnginfo=info)
    return out.getvalue()
