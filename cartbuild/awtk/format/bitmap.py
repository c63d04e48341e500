"""A picture as raw pixels in an LCD's format."""

import struct
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from PIL.Image import Image

_HEAD = struct.Struct("<4H")  # width, height, flags, pixel format
_ORIENTATION = struct.Struct("<I")  # degrees
_ALWAYS, _OPAQUE, _ROTATED = 0x0A, 0x01, 0x20
_FORMATS = {"rgba": 1, "bgra": 3, "rgb565": 5, "bgr565": 6, "mono": 10}


def encode_bitmap(image: "Image", option: str, degrees: int | None) -> bytes:
    """`image` is RGBA. It is turned counter-clockwise, and the header keeps its size as given.

    `degrees` is None for AWTK 1.7 and older, whose header has no orientation.
    """
    is_opaque = image.getchannel("A").getextrema()[0] == 255
    if option.endswith("565") and not is_opaque:
        option = "rgba"
    flags = _ALWAYS | (_OPAQUE if is_opaque else 0) | (_ROTATED if degrees else 0)
    head = _HEAD.pack(image.width, image.height, flags, _FORMATS[option])
    head += b"" if degrees is None else _ORIENTATION.pack(degrees)
    image = image.rotate(degrees, expand=True) if degrees else image
    if option == "mono":
        return head + pack_bits(_lit(image, is_opaque))
    if option.endswith("565"):
        red, green, blue, _ = image.split()
        return head + (_565(red, green, blue) if option == "bgr565" else _565(blue, green, red))
    return head + image.tobytes("raw", option.upper())


def pack_bits(lit: "Image") -> bytes:
    """Grey pixels of 0 or 255 as bits, leftmost first, in rows of whole 16-bit words."""
    padded = lit.crop((0, 0, 8 * mono_pitch(lit.width), lit.height))
    return padded.point(lambda value: value, "1").tobytes()


def mono_pitch(width: int) -> int:
    return 2 * ((width + 15) // 16)


def _565(high: "Image", green: "Image", low: "Image") -> bytes:
    from PIL import Image, ImageChops

    upper = ImageChops.add(high.point(lambda v: v & 0xF8), green.point(lambda v: v >> 5))
    lower = ImageChops.add(green.point(lambda v: v << 3 & 0xE0), low.point(lambda v: v >> 3))
    return Image.merge("LA", (lower, upper)).tobytes()


def _lit(image: "Image", is_opaque: bool) -> "Image":
    from PIL import Image

    def level(red: int, green: int, blue: int, alpha: int) -> int:
        if not is_opaque:
            red, green, blue = red * alpha >> 8, green * alpha >> 8, blue * alpha >> 8
        return 255 if (30 * red + 59 * green + 11 * blue) // 100 > 10 else 0

    pixels = struct.iter_unpack("4B", image.tobytes())
    return Image.frombytes("L", image.size, bytes(level(*pixel) for pixel in pixels))
