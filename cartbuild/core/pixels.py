"""Decoding and resizing pictures. Pillow is imported late: most builds never need it."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, NamedTuple

from cartbuild.core.diagnostics import CartbuildError, failure
from cartbuild.core.plan import Source

if TYPE_CHECKING:
    from PIL.Image import Image

MAX_SIDE = 65_535
MAX_PIXELS = 64 << 20
MODES = ("contain", "cover", "stretch")
RESAMPLERS = ("nearest", "bilinear", "bicubic", "lanczos")
# A fixed list, since some of Pillow's other readers start outside programs.
_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "WEBP", "TIFF", "ICO")
_ORIENTATION_TAG = 0x0112


class Resize(NamedTuple):
    width: int
    height: int
    mode: str
    background: tuple[int, int, int, int]  # RGBA
    resample: str


def load_image(source: Source) -> Image:
    """The first frame as stored, whatever the file's extension claims."""
    import PIL.Image

    # We report what matters ourselves. A lasting filter, as catch_warnings is unsafe in threads.
    warnings.filterwarnings("ignore", module=r"PIL\.")
    limits = f"the limits are {MAX_SIDE:,} a side and {MAX_PIXELS:,} in all; scale it down"
    with open(source.path, "rb") as stream:
        try:
            # Told a PNG's name, Pillow imports one reader rather than five.
            is_png = source.path.lower().endswith(".png") and stream.read(4) == b"\x89PNG"
            image = PIL.Image.open(source.path if is_png else stream, formats=_FORMATS)
            if max(image.size) > MAX_SIDE or image.width * image.height > MAX_PIXELS:
                raise failure(source.name, f"is {image.width} x {image.height} pixels; {limits}")
            _scale_colour_key(image)
            image.load()
            image.info["orientation"] = _orientation(image)
        except (CartbuildError, MemoryError):
            raise
        except PIL.Image.DecompressionBombError:
            raise failure(source.name, f"has too many pixels; {limits}") from None
        except PIL.UnidentifiedImageError:
            message = f"is not a picture that can be read ({', '.join(_FORMATS)})"
            raise failure(source.name, f"{message}; export it again, or move it away") from None
        except Exception as problem:  # decoders raise many types on damaged data
            raise failure(
                source.name, f"is a damaged picture ({problem}); export it again"
            ) from None
    return image


def load_upright(source: Source) -> Image:
    """Straight-alpha RGBA, turned as its EXIF data asks."""
    from PIL.Image import Transpose

    turns = {
        2: Transpose.FLIP_LEFT_RIGHT,
        3: Transpose.ROTATE_180,
        4: Transpose.FLIP_TOP_BOTTOM,
        5: Transpose.TRANSPOSE,
        6: Transpose.ROTATE_270,
        7: Transpose.TRANSVERSE,
        8: Transpose.ROTATE_90,
    }
    image = load_image(source)
    turn = turns.get(image.info["orientation"])
    return to_rgba(image) if turn is None else to_rgba(image).transpose(turn)


def to_rgba(image: Image) -> Image:
    if image.mode == "RGBA":
        return image
    if not image.mode.startswith("I"):
        return image.convert("RGBA")
    # Pillow clips 16-bit grey to white instead of scaling it, so take the high bytes ourselves.
    import PIL.Image

    wide = image.convert("I")
    grey = wide.point([value >> 8 for value in range(1 << 16)], "L")
    key = image.info.get("transparency")
    alpha = wide.point([0 if value == key else 255 for value in range(1 << 16)], "L")
    return PIL.Image.merge("RGBA", (grey, grey, grey, alpha))


def resize(image: Image, to: Resize) -> Image:
    import PIL.Image

    size, resample = (to.width, to.height), PIL.Image.Resampling[to.resample.upper()]
    scales = (to.width / image.width, to.height / image.height)
    if to.mode == "stretch":
        return image.resize(size, resample)
    if to.mode == "cover":
        # Crop while resampling: scaling a long thin picture first could take gigabytes.
        left = max(0.0, (image.width - to.width / max(scales)) / 2)
        top = max(0.0, (image.height - to.height / max(scales)) / 2)
        return image.resize(size, resample, (left, top, image.width - left, image.height - top))
    width, height = (max(1, round(side * min(scales))) for side in image.size)
    canvas = PIL.Image.new("RGBA", size, to.background)
    corner = ((to.width - width) // 2, (to.height - height) // 2)
    canvas.alpha_composite(image.resize((width, height), resample), corner)
    return canvas


def _orientation(image: Image) -> object:
    try:
        return image.getexif().get(_ORIENTATION_TAG)
    except (SyntaxError, ValueError):  # damaged EXIF data is no reason to refuse the pixels
        return None


def _scale_colour_key(image: Image) -> None:
    """Pillow brings a PNG's samples to 8 bits, but not the colour that stands for transparent."""
    key, tiles = image.info.get("transparency"), getattr(image, "tile", None)
    if image.format != "PNG" or key is None or not tiles:
        return
    stored_as = tiles[0][3]
    if stored_as == "RGB;16B":
        image.info["transparency"] = tuple(sample >> 8 for sample in key)
    elif stored_as in ("L;2", "L;4"):
        most = (1 << int(stored_as[-1])) - 1
        image.info["transparency"] = key * 255 // most if key <= most else key
