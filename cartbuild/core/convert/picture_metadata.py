"""Remove the metadata from a PNG or JPEG. Pillow refuses a file if that is large or broken."""

_PNG = b"\x89PNG\r\n\x1a\n"
_JPEG = b"\xff\xd8"
_PNG_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_JPEG_METADATA = (*range(0xE0, 0xF0), 0xFE)  # the markers APP0 to APP15, and COM
_JPEG_START_OF_SCAN = 0xDA


def split_metadata(raw: bytes) -> tuple[bytes, bytes]:
    """Return the file without its metadata, and its EXIF data, which says which way is up."""
    if raw.startswith(_PNG):
        return _split_png(raw)
    if raw.startswith(_JPEG):
        return _split_jpeg(raw)
    return raw, b""


def _split_png(raw: bytes) -> tuple[bytes, bytes]:
    """Go through a PNG's chunks. Each has a length, a type, its content and a CRC."""
    kept = bytearray(_PNG)
    exif = b""
    at = len(_PNG)
    while at < len(raw):
        length = int.from_bytes(raw[at : at + 4], "big")
        kind = raw[at + 4 : at + 8]
        end = at + 12 + length
        if kind in _PNG_PIXEL_CHUNKS:
            kept += raw[at:end]
        elif kind == b"eXIf":
            exif = raw[at + 8 : end - 4]
        at = end
    return bytes(kept), exif


def _split_jpeg(raw: bytes) -> tuple[bytes, bytes]:
    """Go through the segments before a JPEG's pixels. Each has a marker, a length and content."""
    kept = bytearray(_JPEG)
    exif = b""
    at = len(_JPEG)
    while at + 4 <= len(raw) and raw[at] == 0xFF and raw[at + 1] != _JPEG_START_OF_SCAN:
        marker = raw[at + 1]
        end = at + 2 + int.from_bytes(raw[at + 2 : at + 4], "big")
        content = raw[at + 4 : end]
        gives_colour_space = content.startswith((b"JFIF\0", b"Adobe")) and len(content) >= 12
        if marker not in _JPEG_METADATA or gives_colour_space:
            kept += raw[at:end]
        elif content.startswith(b"Exif\0\0") and not exif:
            exif = content
        at = end
    return bytes(kept + raw[at:]), exif
