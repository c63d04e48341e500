"""Stretching a picture to its widget's size, with the device's own filter.

Each pixel takes the nearest pixel of the source, and mixes in first the neighbour above or below
and then the one beside it. The fourth pixel of a bilinear filter is never read.
"""

from typing import NamedTuple

from PIL import Image, ImageChops

from cartbuild.simulator.display.shapes import SCALE_ONE, SCREEN, Rect, drawn_length, scale_of

_BAND_PIXELS = 4 * SCREEN.width  # the device stretches this many at a time, in whole rows
_HALF = SCALE_ONE // 2
_ANY = [0] + [255] * 255  # for Image.point: every level but 0 becomes 255


class _Sample(NamedTuple):
    """Where one row or column comes from."""

    nearest: int
    neighbour: int  # the same as `nearest` at the picture's edge, where nothing is mixed
    share: int  # the neighbour's, in 256ths


def stretch(source: Image.Image, size: tuple[int, int], part: Rect) -> Image.Image:
    """`part` of an RGBA picture at this size. It is clear wherever the device stops short."""
    drawn = part.within(Rect(0, 0, *map(drawn_length, source.size, size)))
    if drawn.is_empty:
        return Image.new("RGBA", part[2:])
    left, top, right, bottom = drawn.edges
    band = _BAND_PIXELS // drawn.width
    columns = _samples(source.width, size[0], range(left, right))
    rows = [
        sample
        for start in range(top, bottom, band)
        for sample in _samples(source.height, size[1], range(start, min(start + band, bottom)))
    ]
    near_rows = _pick_rows(source, [row.nearest for row in rows])
    next_rows = _pick_rows(source, [row.neighbour for row in rows])
    picture = _pick_columns(near_rows, [column.nearest for column in columns])
    above = _pick_columns(next_rows, [column.nearest for column in columns])
    beside = _pick_columns(near_rows, [column.neighbour for column in columns])
    picture = _mix(picture, above, _shares(rows, columns).transpose(Image.Transpose.TRANSPOSE))
    picture = _mix(picture, beside, _shares(columns, rows))
    return picture.crop((0, 0, *part[2:]))


def _samples(natural: int, wanted: int, span: range) -> list[_Sample]:
    """Both ends of `span` are found in the source, and what lies between is spread evenly."""
    scale = scale_of(natural, wanted)
    last = (natural - 1) * scale // SCALE_ONE
    start, end = (min(at, last) * SCALE_ONE * SCALE_ONE // scale for at in (span[0], span[-1]))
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
    pixels, stride = picture.tobytes(), picture.width * 4
    picked = b"".join(pixels[row * stride : (row + 1) * stride] for row in rows)
    return Image.frombytes("RGBA", (picture.width, len(rows)), picked)


def _pick_columns(picture: Image.Image, columns: list[int]) -> Image.Image:
    turn = Image.Transpose.TRANSPOSE
    return _pick_rows(picture.transpose(turn), columns).transpose(turn)


def _shares(along: list[_Sample], across: list[_Sample]) -> Image.Image:
    """A mask with the shares of `along` in each row, but for rows at the picture's edge."""
    shares = bytes(each.share for each in along)
    rows = (shares if each.neighbour != each.nearest else bytes(len(along)) for each in across)
    return Image.frombytes("L", (len(along), len(across)), b"".join(rows))


def _mix(picture: Image.Image, other: Image.Image, share: Image.Image) -> Image.Image:
    """A clear neighbour lends no colour, and a clear pixel stays clear."""
    own_alpha, other_alpha = picture.getchannel("A"), other.getchannel("A")
    mixed = Image.composite(other, picture, ImageChops.darker(share, other_alpha.point(_ANY)))
    alpha = Image.composite(other_alpha, own_alpha, share)
    mixed.putalpha(ImageChops.darker(alpha, own_alpha.point(_ANY)))
    return mixed
