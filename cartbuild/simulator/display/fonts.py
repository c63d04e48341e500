"""Draw the device's characters with the fonts that this machine has."""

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
    "~/.local/share/fonts",
    "~/.fonts",
    "/usr/local/share/fonts",
    "/usr/share/fonts",
    "~/Library/Fonts",
    "/Library/Fonts",
    "/System/Library/Fonts",
    "%LOCALAPPDATA%/Microsoft/Windows/Fonts",
    "%WINDIR%/Fonts",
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
_UNASSIGNED = "\U0010fffd"  # no font has it, so it shows how a font draws a missing character
_FIRST_CHINESE_CHARACTER = "\u4e00"


class Glyphs:
    """Draws each character as a mask that is exactly as wide as on the device.

    It uses the first font that has the character: the one at `path`, then those that are installed.
    """

    def __init__(self, path: str | None) -> None:
        self._open_fonts: list[ImageFont.FreeTypeFont] = []
        if path:
            self._open_fonts.append(_open_given(path))
        self._unopened_fonts = _installed_fonts()
        self._masks: dict[str, Image.Image] = {}

    def mask(self, character: str) -> Image.Image:
        """Return the shape of a character, as a greyscale picture of its cell."""
        if character not in self._masks:
            self._masks[character] = self._draw(character, advance(character))
        return self._masks[character]

    def _draw(self, character: str, width: int) -> Image.Image:
        if character not in ADVANCES:
            return _outlined_box(width)
        for font in self._each_font():
            glyph = _render(font, character, width)
            if glyph.tobytes() != _render(font, _UNASSIGNED, width).tobytes():
                return glyph
        return _grey_block(character, width)

    def _each_font(self) -> Iterator[ImageFont.FreeTypeFont]:
        """Yield the fonts, best first."""
        yield from self._open_fonts
        for font in self._unopened_fonts:  # opened only when a character needs it
            self._open_fonts.append(font)
            yield font


def _outlined_box(width: int) -> Image.Image:
    """Draw what the device shows for a character that its font lacks."""
    mask = Image.new("L", (width, LINE_HEIGHT))
    ImageDraw.Draw(mask).rectangle((0, 0, width - 1, LINE_HEIGHT - 1), outline=255)
    return mask


def _grey_block(character: str, width: int) -> Image.Image:
    """Draw a block in place of a character that no font here has, about as dark as it would be."""
    mask = Image.new("L", (width, LINE_HEIGHT))
    body = (1, 3, width - 1, BASELINE + 2)
    if unicodedata.category(character).startswith("P"):  # punctuation
        mask.paste(96, (2, BASELINE - 5, min(width, 8), BASELINE + 1))
    elif character >= _FIRST_CHINESE_CHARACTER:
        mask.paste(96, body)
    else:
        mask.paste(64, body)
    return mask


def _render(font: ImageFont.FreeTypeFont, character: str, width: int) -> Image.Image:
    """Draw a character in its cell. A wider glyph is squeezed, and a narrower one is centred."""
    glyph_width = round(font.getlength(character))
    mask = Image.new("L", (max(glyph_width, width), LINE_HEIGHT))
    left = (mask.width - glyph_width) // 2
    ImageDraw.Draw(mask).text((left, BASELINE), character, 255, font, anchor="ls")
    return mask.resize((width, LINE_HEIGHT), Image.Resampling.BILINEAR)


def _open_given(path: str) -> ImageFont.FreeTypeFont:
    """Open the font that the user named."""
    content = io.BytesIO(b"".join(read_chunks(path)))
    try:
        return ImageFont.truetype(content, _SIZE, layout_engine=ImageFont.Layout.BASIC)
    except OSError:
        raise failure(path, "is not a font; give a .ttf, .otf or .ttc file") from None


def _installed_fonts() -> Iterator[ImageFont.FreeTypeFont]:
    """Yield this machine's Chinese fonts, then Pillow's own font, then one with symbols."""
    paths = sorted(_font_files())
    for pattern in _CHINESE:
        if font := _open_first(paths, pattern):
            yield font
    default = ImageFont.load_default(_SIZE)
    if isinstance(default, ImageFont.FreeTypeFont):
        yield default
    if font := _open_first(paths, _SYMBOLS):
        yield font


def _font_files() -> Iterator[str]:
    for top in _FOLDERS:
        for folder, _, names in os.walk(os.path.expandvars(os.path.expanduser(top))):
            for name in names:
                if name.lower().endswith((".ttf", ".otf", ".ttc")):
                    yield os.path.join(folder, name)


def _open_first(paths: list[str], pattern: str) -> ImageFont.FreeTypeFont | None:
    """Open the first readable font whose file name matches the pattern."""
    for path in paths:
        if re.match(pattern, os.path.basename(path), re.IGNORECASE):
            with suppress(OSError):
                return ImageFont.truetype(path, _SIZE, layout_engine=ImageFont.Layout.BASIC)
    return None
