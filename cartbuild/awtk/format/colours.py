"""Colours and gradients, as AWTK's styles read them."""

import re
import struct

_MAX_STOPS = 8
_LINEAR = 1  # AWTK's own tool writes radial gradients as this kind too
# Where AWTK's names differ from those of CSS.
_OWN_NAMES = {"gray": "#bebebe", "khaki": "#f0d58c", "lightgrey": "#d3d3d3"}
_UNKNOWN_NAMES = ("lightgray", "rebeccapurple")
_DIRECTIONS = (
    *((("left", "top"), 315), (("left", "bottom"), 225), (("left",), 270)),
    *((("right", "top"), 45), (("right", "bottom"), 135), (("right",), 90), (("bottom",), 180)),
)
_NUMBER = r"[-+]?(?:[0-9]{1,9}\.?[0-9]*|\.[0-9]+)"


def single(value: float) -> float:
    """Rounded to a C float, in which AWTK's tools calculate."""
    return float(struct.unpack("<f", struct.pack("<f", value))[0])


def encode_colour(text: str) -> bytes:
    """R, G, B, A. What AWTK cannot read is four zero bytes."""
    if text.startswith("rgb"):
        numbers = [float(each) for each in re.findall(_NUMBER, text.partition(")")[0])]
        red, green, blue = (int(each) & 0xFF for each in [*numbers, 0, 0, 0][:3])
        alpha = numbers[3] if text.startswith("rgba") and len(numbers) > 3 else 1
        return bytes([red, green, blue, int(single(single(alpha) * 255)) & 0xFF])
    text = text if text.startswith("#") else _named(text.lower())
    if len(text) < len("#rrggbb"):
        return bytes(4)
    digits = re.split("[^0-9A-Fa-f]", text[1:])[0]
    values = [int(digits[at : at + 2], 16) for at in range(0, len(digits), 2)]
    return bytes((values + [0, 0, 0, 255][len(values) :])[:4])


def encode_gradient(text: str) -> bytes:
    """ValueError if it is not one that AWTK can draw."""
    match = re.fullmatch(r"(?s)(linear|radial)-gradient\s*\((.*)\)[\s;]*", text.strip())
    if match is None:
        raise ValueError("write it like linear-gradient(180deg, #FF0000 0%, #0000FF 100%)")
    parts = [part.strip() for part in re.findall(r"(?:[^,(]|\([^)]*\))+", match[2])] or [""]
    degrees = 0
    if angle := re.fullmatch(r"([0-9]{1,4})(\.[0-9]*)?deg", parts[0]):
        degrees = int(angle[1])
    elif parts[0].startswith("to "):
        degrees = next((d for words, d in _DIRECTIONS if all(w in parts[0] for w in words)), 0)
    elif re.match("[0-9-]|ellipse|closest|farthest", parts[0]):
        raise ValueError(f'AWTK has no "{parts[0]}"; use degrees, "to SIDE" or "circle"')
    stops = parts[1:] if angle or parts[0].startswith(("to ", "circle")) else parts
    if not 0 < len(stops) < _MAX_STOPS:
        raise ValueError(f"give it 1 to {_MAX_STOPS - 1} colours")
    out = struct.pack("<HBB", degrees, _LINEAR, len(stops))
    for at, stop in enumerate(stops):
        placed = re.fullmatch(rf"(?s)(.*\S)\s+({_NUMBER})%?", stop)
        position = float(placed[2]) / 100 if placed else at / (len(stops) - 1) if stops[1:] else -1
        out += struct.pack("<f", position) + encode_colour(placed[1] if placed else stop)
    return out


def _named(name: str) -> str:
    from PIL import ImageColor

    if name in _OWN_NAMES:
        return _OWN_NAMES[name]
    if name not in ImageColor.colormap or "grey" in name or name in _UNKNOWN_NAMES:
        return ""
    return "#" + bytes(ImageColor.getrgb(name)).hex()
