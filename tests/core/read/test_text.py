import pytest

from cartbuild.core.read.text import decode
from cartbuild.core.report.diagnostics import CartbuildError


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_a_byte_order_mark_gives_the_encoding(encoding):
    assert decode("\ufeff中".encode(encoding), "f") == "中"


@pytest.mark.parametrize(
    ("raw", "text"), [(b"a\0", "a"), (b"\0a", "a"), (b"\0\0", "\0\0"), (b"a", "a"), (b"ab", "ab")]
)
def test_without_a_mark_one_zero_byte_means_utf16(raw, text):
    assert decode(raw, "f") == text


@pytest.mark.parametrize(
    ("raw", "start"),
    [
        (b"\xef\xbb\xbfa\n\xc4\n", "f:2: error: is not valid UTF-8 (byte 0xC4: a legacy encoding"),
        (b"\xff\xfe\n\0a", "f:2: error: is not valid UTF-16 (byte 0x61: a damaged file?); save"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:0\n", "f: error: is a Git LFS"),
    ],
)
def test_what_cannot_be_decoded(raw, start):
    with pytest.raises(CartbuildError) as raised:
        decode(raw, "f")
    assert str(raised.value).startswith(start)
