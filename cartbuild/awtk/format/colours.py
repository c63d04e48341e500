"""Encodes the colours and gradients in a style sheet, as AWTK's style tool does."""

import re
import struct

from cartbuild.awtk.format.numbers import float32

_MAX_STOPS = 7
_LINEAR = 1  # AWTK's own tool writes radial gradients as this kind too
_UNREADABLE = bytes(4)
# Where AWTK's colour names differ from those of CSS.
_AWTK_NAMES = {"gray": "#bebebe", "khaki": "#f0d58c", "lightgrey": "#d3d3d3"}
_MISSING_NAMES = ("lightgray", "rebeccapurple")
# The angle of "to SIDE". The first entry whose words are all present wins.
_DIRECTIONS = {
    ("left", "top"): 315,
    ("left", "bottom"): 225,
    ("left",): 270,
    ("right", "top"): 45,
    ("right", "bottom"): 135,
    ("right",): 90,
    ("bottom",): 180,
}
_NUMBER = r"[-+]?(?:[0-9]{1,9}\.?[0-9]*|\.[0-9]+)"


def encode_colour(text: str) -> bytes:
    """Return a colour as the bytes R, G, B, A. One that AWTK cannot read gives four zero bytes."""
    if text.startswith("rgb"):
        return _encode_rgb_function(text)
    if not text.startswith("#"):
        text = _hex_for_name(text.lower())
    if len(text) < len("#rrggbb"):
        return _UNREADABLE
    digits = re.split("[^0-9A-Fa-f]", text[1:])[0]
    channels = [0, 0, 0, 255]
    for index, pair in enumerate(re.findall("..?", digits)[:4]):
        channels[index] = int(pair, 16)
    return bytes(channels)


def encode_gradient(text: str) -> bytes:
    """Encode a CSS-like gradient. Raise ValueError, with advice, if AWTK cannot draw it."""
    match = re.fullmatch(r"(?s)(?:linear|radial)-gradient\s*\((.*)\)[\s;]*", text.strip())
    if match is None:
        raise ValueError("write it like linear-gradient(180deg, #FF0000 0%, #0000FF 100%)")
    # Split at the commas, except those inside brackets as in rgb(1, 2, 3).
    arguments = [each.strip() for each in re.findall(r"(?:[^,(]|\([^)]*\))+", match[1])] or [""]
    degrees = _read_direction(arguments[0])
    stops = arguments
    if degrees is not None:
        stops = arguments[1:]
    if not 1 <= len(stops) <= _MAX_STOPS:
        raise ValueError(f"give it 1 to {_MAX_STOPS} colours")
    out = struct.pack("<HBB", degrees or 0, _LINEAR, len(stops))
    for index, stop in enumerate(stops):
        out += _encode_stop(stop, index, len(stops))
    return out


def _encode_rgb_function(text: str) -> bytes:
    numbers = [float(each) for each in re.findall(_NUMBER, text.partition(")")[0])]
    channels = [0, 0, 0, 255]
    for index, number in enumerate(numbers[:3]):
        channels[index] = int(number)
    if text.startswith("rgba") and len(numbers) > 3:
        channels[3] = int(float32(float32(numbers[3]) * 255))
    return bytes(channel & 0xFF for channel in channels)


def _hex_for_name(name: str) -> str:
    """Return a named colour as #rrggbb, or an empty string if AWTK does not know the name."""
    from PIL import ImageColor

    if name in _AWTK_NAMES:
        return _AWTK_NAMES[name]
    if name not in ImageColor.colormap or "grey" in name or name in _MISSING_NAMES:
        return ""
    return "#" + bytes(ImageColor.getrgb(name)).hex()


def _read_direction(argument: str) -> int | None:
    """Return the angle that a gradient's first argument gives, or None if that is a colour."""
    if angle := re.fullmatch(r"([0-9]{1,4})(\.[0-9]*)?deg", argument):
        return int(angle[1])
    if argument.startswith("to "):
        for words, degrees in _DIRECTIONS.items():
            if all(word in argument for word in words):
                return degrees
        return 0
    if argument.startswith("circle"):
        return 0
    if re.match("[0-9-]|ellipse|closest|farthest", argument):
        raise ValueError(f'AWTK does not support "{argument}"; use degrees, "to SIDE" or "circle"')
    return None


def _encode_stop(stop: str, index: int, count: int) -> bytes:
    """Encode one colour of a gradient. Those that have no position are spread evenly."""
    colour = stop
    if match := re.fullmatch(rf"(?s)(.*\S)\s+({_NUMBER})%?", stop):
        colour = match[1]
        position = float(match[2]) / 100
    elif count > 1:
        position = index / (count - 1)
    else:
        position = -1
    return struct.pack("<f", position) + encode_colour(colour)
