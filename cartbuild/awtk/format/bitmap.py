"""Encodes a picture as a bitmap: raw pixels in the format of the app's LCD."""

import struct
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from PIL.Image import Image

_HEADER = struct.Struct("<4H")  # width, height, flags, pixel format
_ORIENTATION = struct.Struct("<I")  # in degrees
_BASE_FLAGS = 0x0A  # AWTK sets these on every bitmap
_OPAQUE_FLAG = 0x01
_ROTATED_FLAG = 0x20
_PIXEL_FORMATS = {"rgba": 1, "bgra": 3, "rgb565": 5, "bgr565": 6, "mono": 10}
_MONO_THRESHOLD = 10  # a pixel that is brighter than this, out of 255, is lit


def encode_bitmap(image: "Image", pixel_format: str, degrees: int | None) -> bytes:
    """Encode an RGBA picture, rotated counter-clockwise by `degrees`.

    The header has the size from before the rotation. `degrees` is None for AWTK 1.7 and older,
    whose header has no orientation field.
    """
    is_opaque = image.getchannel("A").getextrema()[0] == 255
    if pixel_format.endswith("565") and not is_opaque:
        pixel_format = "rgba"  # the 16-bit formats have no alpha
    flags = _BASE_FLAGS
    if is_opaque:
        flags |= _OPAQUE_FLAG
    if degrees:
        flags |= _ROTATED_FLAG
    header = _HEADER.pack(image.width, image.height, flags, _PIXEL_FORMATS[pixel_format])
    if degrees is not None:
        header += _ORIENTATION.pack(degrees)
    if degrees:
        image = image.rotate(degrees, expand=True)
    return header + _encode_pixels(image, pixel_format, is_opaque)


def pack_bits(image: "Image") -> bytes:
    """Pack grey pixels of 0 or 255 into bits, leftmost first, with rows padded to 16 bits."""
    padded = image.crop((0, 0, 8 * mono_pitch(image.width), image.height))
    return padded.point(lambda value: value, "1").tobytes()


def mono_pitch(width: int) -> int:
    """Return the number of bytes in one row of a 1-bit picture."""
    return 2 * ((width + 15) // 16)


def _encode_pixels(image: "Image", pixel_format: str, is_opaque: bool) -> bytes:
    if pixel_format == "mono":
        return pack_bits(_black_and_white(image, is_opaque))
    if pixel_format in ("rgba", "bgra"):
        return image.tobytes("raw", pixel_format.upper())
    red, green, blue, _ = image.split()
    if pixel_format == "bgr565":  # AWTK names the channels from the lowest bits up
        return _pack_565(high=red, green=green, low=blue)
    return _pack_565(high=blue, green=green, low=red)


def _pack_565(high: "Image", green: "Image", low: "Image") -> bytes:
    """Pack three channels into little-endian words, with 5, 6 and 5 bits for them."""
    from PIL import Image, ImageChops

    upper = ImageChops.add(high.point(lambda v: v & 0xF8), green.point(lambda v: v >> 5))
    lower = ImageChops.add(green.point(lambda v: (v << 3) & 0xE0), low.point(lambda v: v >> 3))
    return Image.merge("LA", (lower, upper)).tobytes()  # "LA" interleaves the two bytes


def _black_and_white(image: "Image", is_opaque: bool) -> "Image":
    """Make each pixel 0 or 255, by AWTK's formula for brightness."""
    from PIL import Image

    levels = bytearray()
    for red, green, blue, alpha in struct.iter_unpack("4B", image.tobytes()):
        if not is_opaque:
            red, green, blue = (red * alpha) >> 8, (green * alpha) >> 8, (blue * alpha) >> 8
        brightness = (30 * red + 59 * green + 11 * blue) // 100
        levels.append(255 if brightness > _MONO_THRESHOLD else 0)
    return Image.frombytes("L", image.size, bytes(levels))
