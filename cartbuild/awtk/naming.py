"""What AWTK calls each asset and its constant's file, quirks included: apps ask by these names."""

import posixpath

from cartbuild.awtk.format.constant import AssetType, Constant, sanitized

_FONT, _IMAGE, _SCRIPT = AssetType.FONT, AssetType.IMAGE, AssetType.SCRIPT
BITMAP, BSVG, _OTHER_IMAGE = 1, 5, 9
TRUETYPE, BITMAP_FONT = 1, 2
_BY_EXTENSION = {
    ".ttf": (_FONT, TRUETYPE),
    ".otf": (_FONT, TRUETYPE),
    ".xml": (AssetType.XML, 0),
    ".bmp": (_IMAGE, 2),
    ".png": (_IMAGE, 3),
    ".jpg": (_IMAGE, 4),
    ".jpeg": (_IMAGE, 4),
    ".gif": (_IMAGE, 6),
    ".webp": (_IMAGE, 7),
    ".lz4": (_IMAGE, 8),
    ".js": (_SCRIPT, 1),
    ".lua": (_SCRIPT, 2),
    ".py": (_SCRIPT, 3),
}
_DATA_SUBTYPES = {".txt": 1, ".bin": 2, ".json": 3, ".dat": 4}


def stem(name: str) -> str:
    return posixpath.splitext(name)[0]


def asset_name(name: str) -> str:
    """Of its folders, an asset keeps only the last. (A UI keeps them all.)"""
    return "/".join(name.split("/")[-2:])


def constant_file(name: str, suffix: str) -> str:
    folder, base = posixpath.split(name)
    return posixpath.join(folder, sanitized(base) + suffix)


def file_constant(kind: str, name: str, theme: str) -> Constant:
    """For a file kept as it is. Its extension picks its type before its folder, `kind`, does."""
    extension = posixpath.splitext(name)[1].lower()
    if extension in _BY_EXTENSION:  # an upper-case extension stays in the name
        return Constant(*_BY_EXTENSION[extension], asset_name(name).replace(extension, ""), theme)
    plain = sanitized(posixpath.basename(name if kind == "data" else stem(name)))
    if "images" in f"{kind}/{name}":
        return Constant(_IMAGE, _OTHER_IMAGE, plain, theme)
    if "flows" in f"{kind}/{name}":
        return Constant(AssetType.FLOW, 0, plain, theme)
    return Constant(AssetType.DATA, _DATA_SUBTYPES.get(extension, 0), asset_name(name), theme)
