"""The names and animations of sheets from TexturePacker and the tools that copy it."""

import pytest

from tests.xhgc.sheets import PACKER, notes, read, refusal, strip_json


def packed(*names, **keys):
    return strip_json(names, PACKER) | keys


def test_frames_keep_their_names_and_their_places_and_play_by_their_numbers(tmp_path):
    names = (
        "walk_1.png",
        "walk_10.png",
        "walk_2.png",
        "ui/cafe\u0301.PNG",
        "a1b2",
        "a1b1",
        "v1.5",
        "x7",
    )
    sheet = read(tmp_path, packed(*names))
    assert [cut.box[0] for cut in sheet.cuts] == list(range(8)) and not sheet.notes
    assert list(sheet.names) == ["walk_1", "walk_10", "walk_2", "ui/café", *names[4:]]
    assert list(sheet.names.values()) == list(range(8))
    assert sheet.animations == {"": [0, 2, 1, 3, 5, 4, 6, 7], "walk": [0, 2, 1]}


def test_frames_that_are_named_from_one_get_those_numbers(tmp_path):
    document = packed("2.png", "3.png", "1.png")
    document["frames"][0]["duration"] = 70
    sheet = read(tmp_path, document)
    assert [cut.box[0] for cut in sheet.cuts] == [2, 0, 1] and sheet.durations == [100, 70, 100]
    assert (sheet.names, sheet.animations, sheet.notes) == ({}, {"": [0, 1, 2]}, [])


def test_a_name_that_would_mean_two_frames_keeps_its_suffix(tmp_path):
    sheet = read(tmp_path, packed("0.png", "1.png", "a.png", "a.jpg", "2", ""))
    assert sheet.names == {"0": 0, "1.png": 1, "a.png": 2, "a.jpg": 3}
    assert '/frames/1: the names "1", "a", "2" would each mean two frames' in notes(sheet)


def test_listed_animations_are_used_in_place_of_the_numbers(tmp_path):
    animations = {"hop": ["a2", "a1", "a2"], "far": ["a1", "b"], "none": [], "": ["a2"]}
    sheet = read(tmp_path, packed("a1", "a2", animations=animations))
    assert sheet.animations == {"": [0, 1], "hop": [1, 0, 1]}
    assert '/animations/far: is left out, as its frame "b" is not in this sheet' in notes(sheet)


@pytest.mark.parametrize("animations", [[], {"hop": "a"}, {"hop": [0]}])
def test_animations_of_another_shape_are_reported(tmp_path, animations):
    sheet = read(tmp_path, packed("a", animations=animations))
    assert list(sheet.animations) == [""] and "/animations: is not read" in notes(sheet)


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ({"pivot": {"x": 0.5}}, {"pivot": {"x": 0.5}}, ""),
        ({"pivot": {"x": 0.5}}, {"pivot": {"x": 0}}, "/frames/1/pivot: the frames have different"),
        ({}, {"anchor": {"x": 0}}, "/frames/1/anchor: the frames have different anchors"),
        ({}, {"triangles": [[0, 1, 2]]}, "cut as rectangles"),
    ],
)
def test_what_a_sprite_cannot_follow_is_reported(tmp_path, first, second, words):
    document = packed("a", "b")
    document["frames"][0] |= first
    document["frames"][1] |= second
    said = notes(read(tmp_path, document))
    assert words in said and bool(said) == bool(words)


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (packed("a\nb"), "/frames/0: has the character U+000A"),
        (packed("a", animations={"\ud800": ["a"]}), "U+D800"),
        (packed("a", animations={"long": ["a"] * 100_001}), "over 100,000 frames"),
    ],
)
def test_bad_names_and_endless_animations_are_refused(tmp_path, document, words):
    assert words in refusal(tmp_path, document)
