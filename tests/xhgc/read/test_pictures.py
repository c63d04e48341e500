import pytest

from cartbuild.core.read.fields import Field
from cartbuild.xhgc.read.pictures import read_atlas, read_colour, read_font, read_pixels


def read(reader, value):
    field = Field(value, "pack.json")
    result = reader(field)
    field.finish()
    return result


def error_keys(reader, value):
    field = Field(value, "pack.json")
    reader(field)
    return [each.key for each in field.diagnostics]


@pytest.mark.parametrize(
    ("preprocess", "resize_filter", "scale_filter"),
    [
        ({}, None, "nearest"),
        ({"resample": "bicubic"}, None, "bicubic"),
        ({"width": 1, "height": 2}, "lanczos", "nearest"),
        ({"width": 4096, "height": 4096, "resample": "bicubic"}, "bicubic", "nearest"),
    ],
)
def test_which_step_the_filter_is_for(preprocess, resize_filter, scale_filter):
    pixels = read(read_pixels, {"atlas": "a", "image_preprocess": {"scale": 2, **preprocess}})
    assert (pixels.resize and pixels.resize.resample) == resize_filter
    assert (pixels.scale, pixels.scale_resample) == (2, scale_filter)


def test_pictures_are_converted_only_on_request():
    assert read(read_pixels, {"image_preprocess": {"scale": 2}, "tile_map": False}) is None
    assert read(read_pixels, {"tile_map": True}) == (None, False, 1, "nearest")


@pytest.mark.parametrize(
    ("text", "rgba"), [("#1a3", (17, 170, 51, 255)), (" 01020304", (2, 3, 4, 1))]
)
def test_colours(text, rgba):
    assert read(read_colour, text) == rgba


def test_a_grid():
    assert read(read_atlas, {}) is None
    assert read(read_atlas, {"atlas": "a.b", "margin": 0}) == ("a.b", None)
    keys = {"atlas": "a", "grid": [1, 2], "margin": 3, "spacing": 4}
    assert read(read_atlas, keys) == ("a", (1, 2, 3, 4))


@pytest.mark.parametrize(
    ("keys", "wrong"),
    [
        ({"grid": [1, 1]}, "/grid"),
        ({"atlas": "a", "grid": [1], "margin": 1}, "/grid"),
        ({"atlas": "a", "spacing": 1}, "/spacing"),
        ({"atlas": "a b"}, "/atlas"),
    ],
)
def test_a_wrong_atlas(keys, wrong):
    assert error_keys(read_atlas, keys) == [wrong]


def test_the_defaults_of_a_font():
    plain = read(read_font, {"font": {"name": "f", "size": 4}})
    assert (plain.outline, len(plain.characters), plain.weight) == (0, 95, None)
    keys = {"name": "f", "size": 4, "outline": {}, "characters_from": "./a/*", "weight": "bold"}
    font = read(read_font, {"font": keys})
    assert (font.outline, font.characters, font.characters_from) == (1, "", ("a/*",))
    assert font.weight == 700


def test_a_weight_in_quotes_is_told_to_drop_them():
    field = Field({"font": {"name": "f", "size": 4, "weight": "700"}}, "pack.json")
    read_font(field)
    (found,) = field.diagnostics
    assert found.message == "is a number in quotes; write 700 without them"
