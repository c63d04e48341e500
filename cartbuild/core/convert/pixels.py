"""Decode and resize pictures. Pillow is imported where it is used, as most builds never need it."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from cartbuild.core.items import Source
from cartbuild.core.report.diagnostics import CartbuildError, failure

if TYPE_CHECKING:
    from PIL.Image import Image

MAX_SIDE = 65_535
MAX_PIXELS = 64 << 20
MODES = ("contain", "cover", "stretch")
RESAMPLERS = ("nearest", "bilinear", "bicubic", "lanczos")
_LIMITS = f"the limits are {MAX_SIDE:,} a side and {MAX_PIXELS:,} in all; scale it down"
# A fixed list, since some of Pillow's other readers start outside programs.
_FORMATS: tuple[str, ...] = ("PNG", "JPEG", "BMP", "GIF", "WEBP", "TIFF", "ICO")
_FORMATS += ("ICNS", "PSD", "PCX", "PPM", "QOI", "TGA")  # TGA last: it has no signature
_SIGNATURE = (
    rb"(?s)(?P<PNG>\x89PNG)|(?P<JPEG>\xff\xd8\xff)|(?P<BMP>BM)|(?P<GIF>GIF8)"
    rb"|(?P<WEBP>RIFF....WEBP)|(?P<TIFF>II[*+]\0|MM\0[*+])"
)
_EXPORT = "export it again as a PNG"

# Tags of TIFF and EXIF, each followed by the values of it that matter here.
_BITS_TAG = 258
_PHOTOMETRIC_TAG = 262
_WHITE_IS_ZERO = 0
_YCBCR = 6
_ORIENTATION_TAG = 274
_PLANAR_TAG = 284
_SEPARATE_PLANES = 2
_SAMPLE_FORMAT_TAG = 339
_SIGNED = 2
_INTEROP_TAG = 40965

# A function that gets a picture's width and height before it is decoded, and may raise an error.
SizeCheck = Callable[[int, int], None]


class Resize(NamedTuple):
    """A size for a picture, and how to fit the picture to it."""

    width: int
    height: int
    mode: str  # one of MODES
    background: tuple[int, int, int, int]  # RGBA
    resample: str  # one of RESAMPLERS


def load_image(source: Source, check_size: SizeCheck | None = None) -> Image:
    """Decode a picture's first frame, in its own colour mode. The file's extension is ignored."""
    return _read(source, lambda image: _decode(image, source.name, check_size))


def read_size(source: Source) -> tuple[int, int]:
    """Return a picture's width and height, reading only the file's header."""
    return _read(source, lambda image: image).size


def load_upright(source: Source, check_size: SizeCheck | None = None) -> Image:
    """Decode a picture to RGBA with straight alpha, and rotate it as its EXIF data says."""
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
    image = load_image(source, check_size)
    turn = turns.get(image.info["orientation"])
    if turn is None:
        return to_rgba(image)
    return to_rgba(image).transpose(turn)


def to_rgba(image: Image) -> Image:
    """Return a picture in RGBA. This may change `image` itself."""
    if image.mode == "RGBA":
        return image
    if image.mode == "RGB" and "transparency" not in image.info:
        image.putalpha(255)  # in place, where a conversion would copy
        return image
    if image.mode.startswith("I"):
        return _deep_grey_to_rgba(image)
    return image.convert("RGBA")


def _deep_grey_to_rgba(image: Image) -> Image:
    """Convert grey of more than 8 bits by taking the high bits. Pillow would clip it to white."""
    import PIL.Image

    tags = getattr(image, "tag_v2", {})  # a TIFF may have 12 bits, or white at zero
    shift = tags.get(_BITS_TAG, (16,))[0] - 8
    levels = [value >> shift for value in range(1 << 16)]
    if tags.get(_PHOTOMETRIC_TAG) == _WHITE_IS_ZERO:
        levels = [level ^ 0xFF for level in levels]
    transparent = image.info.get("transparency")
    opacities = [0 if value == transparent else 255 for value in range(1 << 16)]
    wide = image.convert("I")
    grey = wide.point(levels, "L")
    return PIL.Image.merge("RGBA", (grey, grey, grey, wide.point(opacities, "L")))


def resize(image: Image, to: Resize) -> Image:
    """Fit an RGBA picture to a size.

    "stretch" distorts it, "cover" crops it, and "contain" centres it on the background colour.
    """
    import PIL.Image

    size = (to.width, to.height)
    resample = PIL.Image.Resampling[to.resample.upper()]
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


def _read(source: Source, decode: Callable[[Image], Image]) -> Image:
    """Open a picture and call `decode` on it. Turn any failure into an error for the user."""
    # We report what matters ourselves. The filter stays, as catch_warnings is unsafe in threads.
    warnings.filterwarnings("ignore", module=r"PIL\.")
    with open(source.path, "rb") as stream:
        signature = re.match(_SIGNATURE, stream.read(12))
        kind = signature.lastgroup if signature else None
        try:
            return _open(stream, source.path, kind, decode)
        except (CartbuildError, MemoryError):
            raise
        except Exception as problem:  # decoders raise many types on damaged data
            raise failure(source.name, _describe_failure(problem, kind)) from None


def _open(stream: BinaryIO, path: str, kind: str | None, decode: Callable[[Image], Image]) -> Image:
    """Open and decode a picture. If a PNG or JPEG fails, try it again without its metadata."""
    import PIL.Image

    try:
        # When Pillow is given a PNG's file name, it imports one reader rather than five.
        return decode(PIL.Image.open(path if kind == "PNG" else stream, formats=_FORMATS))
    except Exception as problem:
        if kind not in ("PNG", "JPEG") or isinstance(problem, CartbuildError | MemoryError):
            raise
    from cartbuild.core.convert.picture_metadata import split_metadata

    stream.seek(0)
    bare, exif = split_metadata(stream.read())
    image = PIL.Image.open(io.BytesIO(bare), formats=_FORMATS)
    image.info["exif"] = exif
    return decode(image)


def _describe_failure(problem: Exception, kind: str | None) -> str:
    """Return the message for a failure of Pillow. `kind` is the format that the file starts as."""
    import PIL.Image

    if isinstance(problem, PIL.Image.DecompressionBombError):
        return f"has too many pixels; {_LIMITS}"
    reason = f" ({problem})"
    if isinstance(problem, PIL.UnidentifiedImageError):
        if kind is None:
            what = f"is not a picture that can be read ({', '.join(_FORMATS)})"
            return f"{what}; export it again, or move it away"
        reason = ""
    # Pillow reads every valid PNG, GIF and WebP, but only some kinds of the other formats.
    if kind in ("PNG", "GIF", "WEBP") or "truncated" in reason.lower():
        return f"is a damaged picture{reason}; export it again"
    return f"cannot be read as a {kind or 'picture'}{reason}; {_EXPORT}"


def _decode(image: Image, name: str, check_size: SizeCheck | None) -> Image:
    """Check an opened picture, load its pixels, and put its EXIF orientation in its `info`."""
    if max(image.size) > MAX_SIDE or image.width * image.height > MAX_PIXELS:
        raise failure(name, f"is {image.width} x {image.height} pixels; {_LIMITS}")
    if feature := _unreadable_feature(image):
        raise failure(name, f"has {feature}, which cannot be read; {_EXPORT}")
    if check_size:
        check_size(*image.size)
    _scale_colour_key(image)
    if image.format == "TIFF":  # loading one parses these too, and fails if they are broken
        image.info.pop("xmp", None)
        image.getexif().pop(_INTEROP_TAG, None)
    image.load()
    if isinstance(image.info.get("transparency"), str):  # a PNG's text chunk of that name
        del image.info["transparency"]
    try:
        image.info["orientation"] = image.getexif().get(_ORIENTATION_TAG)
    except Exception:  # broken EXIF data, which raises many types, is no reason to refuse pixels
        image.info["orientation"] = None
    return image


def _unreadable_feature(image: Image) -> str | None:
    """Name a feature that Pillow would decode with no error, but into the wrong colours."""
    tags: Any = getattr(image, "tag_v2", {})
    bits = max(tags.get(_BITS_TAG, (1,)))
    colours = tags.get(_PHOTOMETRIC_TAG)
    is_raw = image.info.get("compression") == "raw"
    if image.mode == "F":
        return "floating-point samples"
    if _SIGNED in tags.get(_SAMPLE_FORMAT_TAG, ()):
        return "signed samples"
    if bits > 16:
        return f"{bits}-bit samples"
    if tags and colours is None and bits > 1:  # Pillow takes zero for white, and others for black
        return "samples with no PhotometricInterpretation tag"
    if is_raw and colours == _YCBCR:
        return "uncompressed YCbCr samples"
    if tags.get(_PLANAR_TAG) == _SEPARATE_PLANES:
        is_plain = bits in (1, 8) and colours != _WHITE_IS_ZERO
        if image.mode in ("LA", "PA") or (is_raw and not is_plain):
            return "its channels in separate planes"
    return None


def _scale_colour_key(image: Image) -> None:
    """Scale a PNG's transparent colour to 8 bits. Pillow scales only the samples."""
    key = image.info.get("transparency")
    tiles = getattr(image, "tile", None)
    if image.format != "PNG" or not tiles:
        return
    stored_as = tiles[0][3]
    if isinstance(key, tuple) and stored_as == "RGB;16B":
        image.info["transparency"] = tuple(sample >> 8 for sample in key)
    elif isinstance(key, int) and stored_as in ("1", "L;2", "L;4"):
        white = (1 << int(stored_as[-1])) - 1
        if key <= white:
            image.info["transparency"] = key * 255 // white
