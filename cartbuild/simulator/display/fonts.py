"""Shapes for the device's characters, from whatever fonts this machine has."""

import io
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress

from PIL import Image, ImageDraw, ImageFont

from cartbuild.core.files import read_chunks
from cartbuild.core.report.diagnostics import failure
from cartbuild.simulator.display.text import ADVANCES, BASELINE, LINE_HEIGHT, advance

_SIZE = 20
_FOLDERS = (
    *("~/.local/share/fonts", "~/.fonts", "/usr/local/share/fonts", "/usr/share/fonts"),
    *("~/Library/Fonts", "/Library/Fonts", "/System/Library/Fonts"),
    *("%LOCALAPPDATA%/Microsoft/Windows/Fonts", "%WINDIR%/Fonts"),
)
# File names, best first: the device's own font, its family, then other Chinese fonts.
_CHINESE = (
    r"lxgw.?zhenkai",
    r"lxgw.*(regular|medium)",
    r"lxgw",
    r"(notosans(cjk|sc)|sourcehansans).*regular",
    r"msyh\.|pingfang|hiragino sans gb|stheiti|simkai|simhei|simsun|wqy|ukai|uming",
    r"droidsansfallback|notoserifcjk|notosans(cjk|sc)|sourcehan",
)
_SYMBOLS = r"(dejavusans|arial|arial unicode)\."
_UNASSIGNED = "\U0010fffd"


class Glyphs:
    """Each character as a mask that is exactly as wide as on the device."""

    def __init__(self, path: str | None) -> None:
        self._fonts = [_open_given(path)] if path else []
        self._spare = _installed()
        self._masks: dict[str, Image.Image] = {}

    def mask(self, character: str) -> Image.Image:
        if character not in self._masks:
            self._masks[character] = self._draw(character, advance(character))
        return self._masks[character]

    def _draw(self, character: str, width: int) -> Image.Image:
        mask = Image.new("L", (width, LINE_HEIGHT))
        if character not in ADVANCES:
            ImageDraw.Draw(mask).rectangle((0, 0, width - 1, LINE_HEIGHT - 1), outline=255)
        else:
            for font in self._each_font():
                shape = _render(font, character, width)
                if shape.tobytes() != _render(font, _UNASSIGNED, width).tobytes():
                    return shape
            # No font has it: a grey block, about as dark as the character would be.
            if unicodedata.category(character).startswith("P"):
                mask.paste(96, (2, BASELINE - 5, min(width, 8), BASELINE + 1))
            else:
                mask.paste(96 if character >= "\u4e00" else 64, (1, 3, width - 1, BASELINE + 2))
        return mask

    def _each_font(self) -> Iterator[ImageFont.FreeTypeFont]:
        yield from self._fonts
        for font in self._spare:  # opened only when a character needs it
            self._fonts.append(font)
            yield font


def _render(font: ImageFont.FreeTypeFont, character: str, width: int) -> Image.Image:
    """Squeezed if the font's is wider, centred if it is narrower."""
    own = max(round(font.getlength(character)), width)
    mask = Image.new("L", (own, LINE_HEIGHT))
    left = (own - round(font.getlength(character))) // 2
    ImageDraw.Draw(mask).text((left, BASELINE), character, 255, font, anchor="ls")
    return mask.resize((width, LINE_HEIGHT), Image.Resampling.BILINEAR)


def _open_given(path: str) -> ImageFont.FreeTypeFont:
    content = io.BytesIO(b"".join(read_chunks(path)))
    try:
        return ImageFont.truetype(content, _SIZE, layout_engine=ImageFont.Layout.BASIC)
    except OSError:
        raise failure(path, "is not a font; give a .ttf, .otf or .ttc file") from None


def _installed() -> Iterator[ImageFont.FreeTypeFont]:
    paths = sorted(
        os.path.join(folder, name)
        for top in _FOLDERS
        for folder, _, names in os.walk(os.path.expandvars(os.path.expanduser(top)))
        for name in names
        if name.lower().endswith((".ttf", ".otf", ".ttc"))
    )

    def first(pattern: str) -> Iterator[ImageFont.FreeTypeFont]:
        for path in paths:
            if re.match(pattern, os.path.basename(path), re.IGNORECASE):
                with suppress(OSError):
                    yield ImageFont.truetype(path, _SIZE, layout_engine=ImageFont.Layout.BASIC)
                    return

    for pattern in _CHINESE:
        yield from first(pattern)
    own = ImageFont.load_default(_SIZE)
    if isinstance(own, ImageFont.FreeTypeFont):
        yield own
    yield from first(_SYMBOLS)
