"""Taking the metadata out of a PNG or JPEG, for Pillow gives up if it is large or broken."""

_PNG, _JPEG = b"\x89PNG\r\n\x1a\n", b"\xff\xd8"
_PNG_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_JPEG_METADATA = (*range(0xE0, 0xF0), 0xFE)  # the markers APP0 to APP15, and COM
_JPEG_START_OF_SCAN = 0xDA


def split_metadata(raw: bytes) -> tuple[bytes, bytes]:
    """The file without its metadata, and its EXIF data, which says which way is up."""
    if raw.startswith(_PNG):
        return _split_png(raw)
    return _split_jpeg(raw) if raw.startswith(_JPEG) else (raw, b"")


def _split_png(raw: bytes) -> tuple[bytes, bytes]:
    kept, exif, at = bytearray(_PNG), b"", len(_PNG)
    while at < len(raw):
        kind, end = raw[at + 4 : at + 8], at + 12 + int.from_bytes(raw[at : at + 4], "big")
        if kind in _PNG_PIXEL_CHUNKS:
            kept += raw[at:end]
        elif kind == b"eXIf":
            exif = raw[at + 8 : end - 4]
        at = end
    return bytes(kept), exif


def _split_jpeg(raw: bytes) -> tuple[bytes, bytes]:
    kept, exif, at = bytearray(_JPEG), b"", len(_JPEG)
    while at + 4 <= len(raw) and raw[at] == 0xFF and raw[at + 1] != _JPEG_START_OF_SCAN:
        end = at + 2 + int.from_bytes(raw[at + 2 : at + 4], "big")
        marker, content = raw[at + 1], raw[at + 4 : end]
        names_colours = content.startswith((b"JFIF\0", b"Adobe")) and len(content) >= 12
        if marker not in _JPEG_METADATA or names_colours:
            kept += raw[at:end]
        elif content.startswith(b"Exif\0\0"):
            exif = exif or content
        at = end
    return bytes(kept + raw[at:]), exif
