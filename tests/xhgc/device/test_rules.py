import pytest

from cartbuild.xhgc.device import rules
from cartbuild.xhgc.device.profile import Profile

EMPTY_PART = 'is empty, or has a leading, trailing or doubled "/"'


@pytest.mark.parametrize(
    ("path", "fault"),
    [
        ("a/./..b", None),
        ("a\\b", 'holds "\\"'),
        ("c:/a", 'holds ":"'),
        ("", EMPTY_PART),
        ("a//b", EMPTY_PART),
        ("a/../b", 'has a ".." part'),
    ],
)
def test_path_faults(path, fault):
    assert rules.path_fault(path) == fault


@pytest.mark.parametrize(
    ("paths", "data_size", "faults"),
    [
        (["a", "图"], 1, []),
        (["a", "b", "c"], 1, ["too-many-files"]),
        (["a"], 0, ["empty-data"]),
        (["图a"], 1, ["bad-path"]),
        (["/a"], 1, ["bad-path"]),
    ],
)
def test_index_faults(paths, data_size, faults):
    assert rules.index_faults(paths, data_size, Profile(max_files=2, max_path_bytes=3)) == faults


def test_memory_comes_in_multiples_of_32_bytes():
    assert [rules.heap_block_bytes(size) for size in (1, 32, 33)] == [64, 64, 96]
    assert [rules.copy_bytes(width, 10) for width in (7, 8, 9)] == [320, 0, 640]
    assert rules.copy_bytes(8, 10, is_altered=True) == 320


def full_store(extra):
    """Each entry takes 4 bytes, its key and its value. These take 16 KiB, and `extra` bytes."""
    texts = dict.fromkeys("abc", "x" * 4096)
    return {**texts, "t": True, "i": 1, "f": 1.0, "z": "x" * (4048 + extra)}


@pytest.mark.parametrize(
    ("store", "fault"),
    [
        ({"k" * 64: -(2**31), "k": 2**31 - 1, "f": 1e300}, None),
        ({"": 1}, "storage key must be 1..64 bytes"),
        ({"图" * 22: 1}, "storage key must be 1..64 bytes"),
        ({"k": [1]}, "storage value must be boolean, integer, number, or string"),
        ({"k": 2**31}, "integer value is outside int32 range"),
        ({"k": float("inf")}, "storage number must be finite"),
        ({"k": "x" * 4097}, "storage string exceeds 4 KiB"),
        (full_store(0), None),
        (full_store(1), "storage quota exceeded"),
        (dict.fromkeys(map(str, range(128)), 1), None),
        (dict.fromkeys(map(str, range(129)), 1), "storage key limit reached"),
    ],
)
def test_store_faults(store, fault):
    assert rules.store_fault(store) == fault
