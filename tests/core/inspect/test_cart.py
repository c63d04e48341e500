import pytest

from cartbuild.core.inspect.cart import describe_kind, describe_module, describe_use, flatten_meta


def test_nested_meta_gets_dotted_keys():
    meta = {"title": "A", "tags": ["x", 2], "description": {"default": "B"}}
    assert flatten_meta(meta) == {"title": "A", "tags": "x, 2", "description.default": "B"}


def test_a_module_is_described_by_what_it_has():
    assert describe_module({"type": "script"}) == "script"
    assert describe_module({"type": "atlas", "frames": ["a"], "animations": []}) == "atlas, 1 frame"
    assert describe_module({"type": "font", "characters": "ab"}) == "font, 2 characters"


def test_a_file_is_described_by_what_is_unusual():
    picture = {"type": "image", "width": 4, "height": 3, "format": "BGRA8888", "compress": "none"}
    assert describe_kind({"type": "file"}) == "file"
    assert describe_kind(picture) == "image 4x3"
    assert describe_kind(picture | {"format": "JPEG", "compress": "lz4"}) == "image 4x3 JPEG lz4"


@pytest.mark.parametrize(
    ("used", "unit", "text"),
    [
        (512, "bytes", "512 B of 2 KiB (25%)"),
        (2048, "files", "2,048 of 2,048 (100%)"),
        (2049, "files", "2,049 of 2,048 (100%, OVER)"),
    ],
)
def test_the_use_of_a_limit(used, unit, text):
    assert describe_use({"used": used, "limit": 2048, "unit": unit}) == text
