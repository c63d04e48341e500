import zlib

from hypothesis import given, settings
from hypothesis import strategies as st

from cartbuild.core.crc import crc_of, format_crc, join_crcs


@settings(derandomize=True, database=None, deadline=None, max_examples=30)
@given(st.lists(st.tuples(st.binary(max_size=9), st.integers(0, 70_000))))
def test_joined_crcs_equal_the_crc_of_the_whole(recipe):
    parts = [text * times for text, times in recipe]
    assert join_crcs((zlib.crc32(part), len(part)) for part in parts) == zlib.crc32(b"".join(parts))


def test_the_standard_check_value():
    assert format_crc(crc_of([b"1234", b"", b"56789"])) == "0xCBF43926"
