"""Stretch a picture to its widget's size, with the same filter as the device.

Each pixel starts as the nearest pixel of the source. The neighbour above or below is mixed in, and
then the neighbour beside it. Unlike a bilinear filter, it never reads the diagonal neighbour.
"""

from typing import NamedTuple

from PIL import Image, ImageChops

from cartbuild.simulator.display.shapes import SCALE_ONE, SCREEN, Rect, drawn_length, scale_of

_BAND_PIXELS = 4 * SCREEN.width  # the device stretches this many at a time, in whole rows
_HALF = SCALE_ONE // 2
_NONZERO = [0] + [255] * 255  # for Image.point: every level but 0 becomes 255


class _Sample(NamedTuple):
    """The place in the source from which one row or column of the result is taken."""

    nearest: int
    neighbour: int  # the same as `nearest` at the picture's edge, where nothing is mixed
    share: int  # how much of the neighbour is mixed in, in 256ths


def stretch(source: Image.Image, size: tuple[int, int], part: Rect) -> Image.Image:
    """Stretch an RGBA picture to `size`, and return the given part of the result.

    The device rounds its scale down, so it may not fill the size. The rest is transparent.
    """
    width, height = size
    filled = Rect(0, 0, drawn_length(source.width, width), drawn_length(source.height, height))
    drawn = part.within(filled)
    if drawn.is_empty:
        return Image.new("RGBA", part.size)
    left, top, right, bottom = drawn.edges
    band = _BAND_PIXELS // drawn.width
    columns = _samples(source.width, width, range(left, right))
    rows = []
    for start in range(top, bottom, band):
        rows += _samples(source.height, height, range(start, min(start + band, bottom)))
    near_rows = _pick_rows(source, [row.nearest for row in rows])
    next_rows = _pick_rows(source, [row.neighbour for row in rows])
    picture = _pick_columns(near_rows, [column.nearest for column in columns])
    above = _pick_columns(next_rows, [column.nearest for column in columns])
    beside = _pick_columns(near_rows, [column.neighbour for column in columns])
    picture = _mix(picture, above, _shares(rows, columns).transpose(Image.Transpose.TRANSPOSE))
    picture = _mix(picture, beside, _shares(columns, rows))
    return picture.crop((0, 0, part.width, part.height))


def _samples(natural: int, wanted: int, span: range) -> list[_Sample]:
    """Return the sample for each row or column in `span`.

    The device finds both ends of the span in the source, and spreads the others evenly between
    them.
    """
    scale = scale_of(natural, wanted)
    last = (natural - 1) * scale // SCALE_ONE
    start = min(span[0], last) * SCALE_ONE * SCALE_ONE // scale
    end = min(span[-1], last) * SCALE_ONE * SCALE_ONE // scale
    step = (end - start) * SCALE_ONE // max(len(span) - 1, 1)
    samples = []
    for count in range(len(span)):
        nearest, fraction = divmod(start + _HALF + step * count // SCALE_ONE, SCALE_ONE)
        if fraction < _HALF:
            samples.append(_Sample(nearest, nearest - 1, _HALF - 1 - fraction))
        else:
            samples.append(_Sample(nearest, min(nearest + 1, natural - 1), fraction - _HALF))
    return samples


def _pick_rows(picture: Image.Image, rows: list[int]) -> Image.Image:
    """Build a picture from these rows of another."""
    pixels = picture.tobytes()
    stride = picture.width * 4
    picked = b"".join(pixels[row * stride : (row + 1) * stride] for row in rows)
    return Image.frombytes("RGBA", (picture.width, len(rows)), picked)


def _pick_columns(picture: Image.Image, columns: list[int]) -> Image.Image:
    """Build a picture from these columns of another."""
    turn = Image.Transpose.TRANSPOSE
    return _pick_rows(picture.transpose(turn), columns).transpose(turn)


def _shares(along: list[_Sample], across: list[_Sample]) -> Image.Image:
    """Return a mask with the shares of `along` in each row, and 0 in rows at the picture's edge."""
    shares = bytes(each.share for each in along)
    rows = []
    for sample in across:
        if sample.neighbour == sample.nearest:
            rows.append(bytes(len(along)))
        else:
            rows.append(shares)
    return Image.frombytes("L", (len(along), len(across)), b"".join(rows))


def _mix(picture: Image.Image, other: Image.Image, share: Image.Image) -> Image.Image:
    """Mix `other` into a picture.

    A transparent pixel of `other` adds no colour, and a transparent pixel of the picture stays
    transparent.
    """
    own_alpha, other_alpha = picture.getchannel("A"), other.getchannel("A")
    mixed = Image.composite(other, picture, ImageChops.darker(share, other_alpha.point(_NONZERO)))
    alpha = Image.composite(other_alpha, own_alpha, share)
    mixed.putalpha(ImageChops.darker(alpha, own_alpha.point(_NONZERO)))
    return mixed
