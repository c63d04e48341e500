import zlib

from hypothesis import given, settings
from hypothesis import strategies as st

from cartbuild.core.crc import join_crcs


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(st.tuples(st.binary(max_size=9), st.integers(0, 70_000))))
def test_joined_crcs_equal_the_crc_of_the_whole(recipe):
    parts = [text * times for text, times in recipe]
    assert join_crcs((zlib.crc32(part), len(part)) for part in parts) == zlib.crc32(b"".join(parts))
