"""Where a grid, or a sheet's JSON, says that the frames are."""

import pytest

from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.xhgc.read.pictures import Grid
from cartbuild.xhgc.read.sheet import Cut, read_grid
from tests.xhgc.sheets import ASEPRITE, PACKER, box, notes, read, refusal, strip_json


def one_frame(app=ASEPRITE, **keys):
    return {"frames": {"a": {"frame": box(1, 2, 8, 6), **keys}}, "meta": {"app": app}}


@pytest.mark.parametrize("rest", [0, 1, 3, 4])
def test_a_grid_may_end_with_its_margin_its_spacing_both_or_neither(rest):
    sheet = read_grid("a.png", (20 + rest, 12 + rest), Grid(8, 4, margin=1, spacing=3))
    boxes = [(1, 1, 9, 5), (12, 1, 20, 5), (1, 8, 9, 12), (12, 8, 20, 12)]
    assert sheet.cuts == [Cut(each, (8, 4)) for each in boxes]
    assert list(sheet.animations[""]) == [0, 1, 2, 3] and sheet.durations == [100] * 4


def test_a_wide_margin_holds_no_cells():
    assert [cut.box for cut in read_grid("a", (6, 6), Grid(2, 2, margin=2)).cuts] == [(2, 2, 4, 4)]
    assert len(read_grid("a", (100, 100), Grid(1, 1)).cuts) == 10_000


@pytest.mark.parametrize(
    ("size", "grid", "words"),
    [
        ((22, 9), Grid(8, 8, 1, 3), "with a margin of 1 and a spacing of 3 does not divide"),
        ((9, 8), Grid(8, 8, 0, 2), "with a margin of 0 and a spacing of 2 does not divide"),
        ((8, 8), Grid(16, 8), "a grid of 16 x 8 does not divide"),
        ((73, 137), Grid(1, 1), "over 10,000 frames"),
    ],
)
def test_a_grid_that_does_not_fit_is_refused(size, grid, words):
    with pytest.raises(CartbuildError, match=words):
        read_grid("a.png", size, grid)


@pytest.mark.parametrize(
    ("size", "grid", "advice"),
    [
        ((265, 199), Grid(32, 32), '"margin": 1 and "spacing": 1 would give 8 x 6 cells; if'),
        ((816, 1020), Grid(32, 32, 1), '"margin": 1 and "spacing": 2 would give 24 x 30 cells; if'),
        ((64, 32), Grid(16, 16, 1, 1), '"margin": 0 and "spacing": 0 would give 4 x 2 cells; if'),
        ((1, 18), Grid(16, 16), 'correct "grid"'),  # a border alone is no cell
        ((18, 1), Grid(16, 16), 'correct "grid"'),
        ((75, 32), Grid(16, 16), 'correct "grid", or move the picture to a chunk of its own'),
    ],
)
def test_a_refused_grid_names_a_margin_and_a_spacing_that_fit(size, grid, advice):
    with pytest.raises(CartbuildError, match=f"does not divide; {advice}"):
        read_grid("a.png", size, grid)


@pytest.mark.parametrize(
    ("app", "trimmed", "whole", "cut"),
    [
        (ASEPRITE, box(3, 1, 8, 6), (20, 9), Cut((1, 2, 9, 8), (20, 9), (3, 1))),
        (ASEPRITE, box(3, 1, 4, 2), (20, 9), Cut((3, 4, 7, 6), (20, 9), (3, 1))),  # inner padding
        (ASEPRITE, box(0, 0, 4, 6), (20, 9), Cut((1, 2, 9, 8), (20, 9))),
        (ASEPRITE, box(16, -2, 8, 6), (8, 6), Cut((1, 2, 9, 8), (8, 6))),  # Split Grid
        (ASEPRITE, box(1, 1, 10, 8), (10, 8), Cut((1, 2, 9, 8), (10, 8), (1, 1))),
        (PACKER, box(3, 1, 4, 2), (7, 3), Cut((1, 2, 9, 8), (11, 7), (3, 1))),
        (PACKER, box(0, 0, 8, 6), (8192, 8192), Cut((1, 2, 9, 8), (8192, 8192))),
    ],
)
def test_trimming_and_padding_are_undone(tmp_path, app, trimmed, whole, cut):
    document = one_frame(app, spriteSourceSize=trimmed, sourceSize={"w": whole[0], "h": whole[1]})
    assert read(tmp_path, document, (9, 8)).cuts == [cut]


@pytest.mark.parametrize(
    ("meta", "frame", "is_packer"),
    [
        ({"app": ASEPRITE}, {}, False),
        ({"app": "https://LibreSprite.github.io/"}, {}, False),
        ({"app": "another", "frameTags": []}, {}, False),
        ({}, {"duration": 50}, False),
        ({"app": PACKER}, {"duration": 50}, True),
        ({}, {}, True),
    ],
)
def test_only_a_packers_frames_have_names_of_their_own(tmp_path, meta, frame, is_packer):
    sheet = read(tmp_path, one_frame(**frame) | {"meta": meta}, (9, 8))
    assert sheet.names == ({"a": 0} if is_packer else {})
    assert sheet.durations == [frame.get("duration", 100)]


def test_the_form_for_phaser_3_gives_the_frames_of_this_picture(tmp_path):
    def texture(image):
        return {"image": image, "size": {"w": 1000, "h": 1}, **strip_json([image], PACKER)}

    alone = read(tmp_path, {"textures": [texture("old.png")]})
    assert (alone.names, alone.notes) == ({"old": 0}, [])
    second = read(tmp_path, {"textures": [texture("a.png"), texture("fox.png")]})
    assert second.names == {"fox": 0} and 'only the frames of "fox.png" are read' in notes(second)
    assert 'does not describe "fox.png"' in refusal(tmp_path, {"textures": [texture("a")] * 2})
    assert "/textures/0/size: is 1000" in refusal(tmp_path, {"textures": [texture("a")]}, (2000, 2))


def test_a_picture_of_another_size_is_refused_if_scaled_and_otherwise_reported(tmp_path):
    document = strip_json(["a"], ASEPRITE, size={"w": 6, "h": 2})
    assert not read(tmp_path, document, (6, 2)).notes
    assert "is 6 x 2, but the picture is 8 x 2" in notes(read(tmp_path, document, (8, 2)))
    assert "would be cut in the wrong places" in refusal(tmp_path, document, (12, 4))


def huge_frames(count):
    return {"frames": [{"frame": box(), "sourceSize": {"w": 8192, "h": 8192}}] * count}


def test_a_sheet_may_reach_its_limits(tmp_path):
    assert len(read(tmp_path, huge_frames(8)).cuts) == 8
    # The mistake is found only once the count has passed.
    assert "/frames/0: must be an object" in refusal(tmp_path, {"frames": [0] * 10_000})


@pytest.mark.parametrize(
    ("document", "size", "words"),
    [
        ({}, (9, 8), "is not the JSON that Aseprite exports, or a texture packer's"),
        ({"frames": []}, (9, 8), "/frames: is empty"),
        ({"frames": 3}, (9, 8), "/frames: must be an array"),
        ({"frames": [0] * 10_001}, (9, 8), "/frames: has 10,001 frames, over the limit of 10,000"),
        (one_frame(), (8, 8), "/frames/a/frame: lies outside the sheet, which is 8 x 8"),
        (one_frame(), (9, 7), "lies outside the sheet"),
        (one_frame(rotated=True), (9, 9), "lies outside the sheet"),
        (one_frame(sourceSize={"w": 65535, "h": 65535}), (9, 8), "/sourceSize: is 65535 x 65535"),
        (huge_frames(9), (9, 8), "come to over 536,870,912 pixels"),
        ('{"frames": {"a": {}, "a": {}}}', (9, 8), 'export the JSON as "Array"'),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_json_is_refused(tmp_path, document, size, words):
    assert words in refusal(tmp_path, document, size)


def test_only_a_duplicate_key_gets_advice_on_the_export(tmp_path):
    assert refusal(tmp_path, '{"frames": [1,]}').endswith("a trailing comma; remove it")
