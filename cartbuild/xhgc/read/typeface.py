"""Open a font file at one size, in the face and the weight that the project asks for."""

import io
import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from cartbuild.core.read.fields import Field
from cartbuild.core.report.diagnostics import quote
from cartbuild.xhgc.read.pictures import REGULAR, FontKeys

if TYPE_CHECKING:
    from PIL.ImageFont import FreeTypeFont

# The records of OpenType's table "name". A family has an older record and a "typographic" one.
_FAMILIES, _FULL_NAMES = (1, 16), (4, 6)
_ITALIC = 2  # a bit of macStyle, in the table "head"
_MOST_LISTED = 40
_Font = Any  # a TTFont of fontTools, which has no types


class Typeface(NamedTuple):
    """A face that is ready to draw."""

    font: "FreeTypeFont"
    code_points: set[int]  # that it has, which Pillow does not tell
    has_colour: bool  # some of its glyphs are painted, or are pictures


def open_typeface(content: bytes, name: str, keys: FontKeys, field: Field) -> Typeface:
    """Open the file called `name`. Mistakes are raised, and notes are left, at the key `field`."""
    from fontTools.ttLib import TTCollection, TTFont
    from PIL import ImageFont

    logging.getLogger("fontTools").setLevel(logging.CRITICAL)  # we report what matters ourselves
    if content.startswith(b"ttcf"):
        faces = TTCollection(io.BytesIO(content), lazy=True).fonts
    else:
        faces = [TTFont(io.BytesIO(content), lazy=True)]
    number = _choose_face(faces, name, keys, field)
    face = faces[number]
    axes = _choose_axes(face, name, keys.weight, field["weight"])
    field.finish()
    try:
        font = ImageFont.truetype(
            io.BytesIO(content), keys.size, index=number, layout_engine=ImageFont.Layout.BASIC
        )
    except OSError:
        _explain_bitmaps(face, name, keys.size, field)
        field.finish()
        raise
    if axes:
        font.set_variation_by_axes(axes)
    has_colour = any(table in face for table in ("COLR", "SVG ", "sbix", "CBDT"))
    return Typeface(font, set(face.getBestCmap() or ()), has_colour)


def _choose_face(faces: Sequence[_Font], name: str, keys: FontKeys, field: Field) -> int:
    """Return the face's place in the file. Of a family, take the upright face nearest in weight."""
    if not keys.face:
        if len(faces) > 1:
            fact = f"{name} has {len(faces)} faces, and the first, {_list(faces[:1])}, is drawn"
            field.remark(f'{fact}; set "face" to it, or to one of {_list(faces[1:])}')
        return 0
    wanted = _fold(keys.face)
    for find_names in (_family_names, _full_names):
        matches = [at for at, face in enumerate(faces) if wanted in map(_fold, find_names(face))]
        if matches:
            return min(matches, key=lambda at: _distance(faces[at], keys.weight or REGULAR))
    field["face"].error(f"{name} has no face {quote(keys.face)}; it has {_list(faces)}")
    return 0


def _fold(name: str) -> str:
    return "".join(name.casefold().replace("-", " ").split())


def _records(face: _Font, numbers: Sequence[int]) -> list[str]:
    """Return these names of a face, in all its languages."""
    if "name" not in face:
        return []
    records = face["name"].names
    return [record.toUnicode("replace") for record in records if record.nameID in numbers]


def _family_names(face: _Font) -> list[str]:
    return _records(face, _FAMILIES)


def _full_names(face: _Font) -> list[str]:
    return [*_records(face, _FULL_NAMES), _listed_name(face)]


def _listed_name(face: _Font) -> str:
    """Return the family and the style, without the style if that is Regular."""
    if "name" not in face:
        return ""
    return str(face["name"].getBestFullName() or "")


def _list(faces: Sequence[_Font]) -> str:
    listed = ", ".join(quote(_listed_name(face)) for face in faces[:_MOST_LISTED])
    if len(faces) > _MOST_LISTED:
        return f"{listed} and {len(faces) - _MOST_LISTED:,} more"
    return listed


def _weight(face: _Font) -> int:
    if "OS/2" not in face:
        return REGULAR
    return int(face["OS/2"].usWeightClass)


def _distance(face: _Font, weight: int) -> tuple[bool, int]:
    is_italic = "head" in face and bool(face["head"].macStyle & _ITALIC)
    return is_italic, abs(_weight(face) - weight)


def _choose_axes(face: _Font, name: str, weight: int | None, field: Field) -> list[float]:
    """Return a value for each axis of a variable font, or nothing if its weight is fixed."""
    axes = face["fvar"].axes if "fvar" in face else []
    axis = next((each for each in axes if each.axisTag == "wght"), None)
    if axis is None:
        if weight not in (None, _weight(face)):
            fact = f"{quote(_listed_name(face))} in {name} has only the weight {_weight(face)}"
            field.error(f'{fact}; remove "weight", or use a variable font or another face')
        return []
    if weight is not None and not axis.minValue <= weight <= axis.maxValue:
        field.error(f"must be from {axis.minValue:g} to {axis.maxValue:g} for {name}, not {weight}")
    chosen = weight or min(max(_regular_weight(face), axis.minValue), axis.maxValue)
    return [chosen if each is axis else each.defaultValue for each in axes]


def _regular_weight(face: _Font) -> float:
    """Return the weight of the style Regular. In some older variable fonts it is not 400."""
    for instance in face["fvar"].instances:
        if "Regular" in _records(face, [instance.subfamilyNameID]):
            return float(instance.coordinates["wght"])
    return REGULAR


def _explain_bitmaps(face: _Font, name: str, size: int, field: Field) -> None:
    """Record why a font of bitmaps did not open: FreeType opens it only at their sizes."""
    if "CBDT" in face or "sbix" in face:
        fact = f"{name} has only colour pictures, which cannot be drawn in the font's colour"
        field.error(f"{fact}; use a font with outlines, or put the pictures in an atlas")
    elif "EBLC" in face:
        sizes = sorted({strike.bitmapSizeTable.ppemY for strike in face["EBLC"].strikes})
        fact = f"{name} has only bitmaps, of the sizes {', '.join(map(str, sizes))}"
        field["size"].error(f"{fact}; use one of those, not {size}")
