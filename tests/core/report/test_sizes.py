import pytest

from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.core.report.sizes import format_size, parse_size


@pytest.mark.parametrize(
    ("size", "text"), [(0, "0 B"), (1536, "1.5 KiB"), (1 << 20, "1 MiB"), (3 << 30, "3 GiB")]
)
def test_a_size_is_read_as_it_is_written(size, text):
    assert (format_size(size), parse_size(text, "option")) == (text, size)


def test_other_spellings():
    assert [parse_size(each, "option") for each in (7, " 2k", "1MB")] == [7, 2048, 1 << 20]
    assert format_size(-2048) == "-2 KiB"
    with pytest.raises(CartbuildError, match='option: error: "-1" is not a size'):
        parse_size("-1", "option")
