"""Gives each asset the name and the type that AWTK's own generator gives it.

Some of the rules are odd. They are copied exactly, because apps ask for assets by these names.
"""

import posixpath

from cartbuild.awtk.format.constant import AssetType, Constant, c_name

# AWTK's numbers for the subtypes that do not follow from a file's extension.
BITMAP = 1
BSVG = 5
_OTHER_IMAGE = 9
TRUETYPE_FONT = 1
BITMAP_FONT = 2
BINARY_UI = 1

_TYPES_BY_EXTENSION = {  # each is a type and a subtype
    ".ttf": (AssetType.FONT, TRUETYPE_FONT),
    ".otf": (AssetType.FONT, TRUETYPE_FONT),
    ".xml": (AssetType.XML, 0),
    ".bmp": (AssetType.IMAGE, 2),
    ".png": (AssetType.IMAGE, 3),
    ".jpg": (AssetType.IMAGE, 4),
    ".jpeg": (AssetType.IMAGE, 4),
    ".gif": (AssetType.IMAGE, 6),
    ".webp": (AssetType.IMAGE, 7),
    ".lz4": (AssetType.IMAGE, 8),
    ".js": (AssetType.SCRIPT, 1),
    ".lua": (AssetType.SCRIPT, 2),
    ".py": (AssetType.SCRIPT, 3),
}
_DATA_SUBTYPES = {".txt": 1, ".bin": 2, ".json": 3, ".dat": 4}


def stem(name: str) -> str:
    """Return a file's name without its extension. Any folders in the name are kept."""
    return posixpath.splitext(name)[0]


def asset_name(name: str) -> str:
    """Drop all but the last folder from a name, as AWTK does for every asset except a UI file."""
    return "/".join(name.split("/")[-2:])


def constant_path(name: str, suffix: str) -> str:
    """Return the path of a constant's file. Its last part is made a C name, and gets `suffix`."""
    folder, base = posixpath.split(name)
    return posixpath.join(folder, c_name(base) + suffix)


def file_constant(folder: str, name: str, theme: str) -> Constant:
    """Return the type and the name of a file that is embedded unchanged.

    `folder` is the theme's folder that holds the file, such as "data". It decides the type only if
    the file's extension does not.
    """
    extension = posixpath.splitext(name)[1].lower()
    if extension in _TYPES_BY_EXTENSION:
        asset_type, subtype = _TYPES_BY_EXTENSION[extension]
        # An upper-case extension is not matched here, so it stays in the name.
        return Constant(asset_type, subtype, asset_name(name).replace(extension, ""), theme)
    base = posixpath.basename(name)
    if folder != "data":
        base = stem(base)
    if "images" in f"{folder}/{name}":
        return Constant(AssetType.IMAGE, _OTHER_IMAGE, c_name(base), theme)
    if "flows" in f"{folder}/{name}":
        return Constant(AssetType.FLOW, 0, c_name(base), theme)
    return Constant(AssetType.DATA, _DATA_SUBTYPES.get(extension, 0), asset_name(name), theme)
