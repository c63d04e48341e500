from cartbuild.core.convert.picture_metadata import split_metadata

PNG = b"\x89PNG\r\n\x1a\n"


def chunk(kind, content):
    return len(content).to_bytes(4, "big") + kind + content + b"crc!"


def segment(marker, content):
    return bytes([0xFF, marker]) + (len(content) + 2).to_bytes(2, "big") + content


def test_a_png_keeps_only_the_chunks_that_make_its_pixels():
    head, pixels = chunk(b"IHDR", b"head"), chunk(b"IDAT", b"pixels")
    raw = PNG + head + chunk(b"eXIf", b"up") + chunk(b"tEXt", b"text") + pixels
    assert split_metadata(raw) == (PNG + head + pixels, b"up")


def test_a_jpeg_keeps_its_colour_space_and_gives_its_first_exif():
    kept = segment(0xEE, b"Adobe1234567") + segment(0xDB, b"tables")
    dropped = segment(0xFE, b"comment") + segment(0xE0, b"JFIF\0short")
    dropped += segment(0xE1, b"Exif\0\0first") + segment(0xE1, b"Exif\0\0second")
    scan = segment(0xDA, b"scan") + segment(0xFE, b"pixels that look like a comment")
    raw = b"\xff\xd8" + dropped + kept + scan
    assert split_metadata(raw) == (b"\xff\xd8" + kept + scan, b"Exif\0\0first")


def test_what_is_not_understood_is_left_alone():
    for raw in (b"GIF89a", b"\xff\xd8\xff", b"\xff\xd8\0\xfe\0\2"):
        assert split_metadata(raw) == (raw, b"")
    assert split_metadata(b"\xff\xd8" + segment(0xFE, b"")) == (b"\xff\xd8", b"")
