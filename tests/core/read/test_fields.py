import pytest

from cartbuild.core.read.fields import Field


def missing(name, siblings, read_before=()):
    document = Field(dict.fromkeys(siblings, "x"), "file.json")
    for each in read_before:
        document[each].text()
    document[name].text()
    (mistake,) = document.diagnostics
    return mistake.message


@pytest.mark.parametrize("typed", ["app_di", "appId", "APP-ID", "ap_id", "app_ids", "app_if"])
def test_a_missing_key_points_at_its_misspelling(typed):
    assert f'where it says "{typed}"' in missing("app_id", ["app_mode", typed])


@pytest.mark.parametrize(
    ("name", "valid"),
    [
        ("app_id", "app_mode"),
        ("app_mode", "app_id"),
        ("asset_id", "asset_name"),
        ("title", "title_zh"),
        ("title", "tile_size"),
        ("palettes", "palette_authored"),
        ("x", "y"),
    ],
)
def test_but_not_at_another_valid_key(name, valid):
    assert missing(name, [valid]) == "is required, and must be a string"


def test_nor_at_a_key_that_has_been_read():
    assert missing("layer1", ["layer0"], ["layer0"]) == "is required, and must be a string"
