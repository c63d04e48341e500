"""Aseprite's tags, after each export setting that makes them differ from the list of frames."""

import random

import pytest

from cartbuild.core.report.diagnostics import CartbuildError
from tests.xhgc.sheets import ASEPRITE, box, notes, read, refusal, strip_json


def exported(names, tags, **meta):
    """`names` has commas between the frames, where * stands for ".aseprite". A tag is NAME=FROM-TO."""
    listed = []
    for tag in tags.split(","):
        name, numbers = tag.strip().split("=")
        first, last = map(int, numbers.split("-"))
        listed.append({"name": name, "from": first, "to": last, "direction": "forward"})
    frames = [name.strip().replace("*", ".aseprite") for name in names.split(",")]
    return strip_json(frames, ASEPRITE, frameTags=listed, **meta)


def played(sheet):
    """Each tag's frames as one digit each."""
    return {name: "".join(map(str, order)) for name, order in sheet.animations.items() if name}


GUESSED, SHARED, PARTIAL = "guessed from their order", "to choose one", "lacks some frames"
ABSENT, SHIFTED, UNFIT = "has no frame of", "names count from", "do not fit the tags"
# fmt: off
EXPORTS = {
    "plain": ("f 0*, f 1*, f 2*", "a=0-1, b=1-2", {"a": "01", "b": "12"}),
    "unsaved": ("S-0001 0., S-0001 2.", "a=2-2", {"a": "1"}),
    "no names": (",,", "a=1-2", {"a": "12"}),
    "numbers only": ("0, 1, 2", "0=0-0, 1=1-2", {"0": "0", "1": "12"}),
    "title is a tag": ("a 0*, a 1*, a 2*", "a=0-1, b=2-2", {"a": "01", "b": "2"}),
    "sprites": ("c 0*, c 1*, c 2*, d 0*, d 1*, d 2*", "a=0-0, b=1-2, x=0-1, y=2-2", {"a": "0", "b": "12", "x": "34", "y": "5"}),
    "sprites, longer tag second": ("c 0*, c 1*, d 0*, d 1*", "a=0-0, b=0-1", {"a": "0", "b": "23"}),
    "sprites, one too short": ("c 0*, c 1*, d 0*, d 1*, d 2*", "a=1-2", {"a": "34"}),
    "sprites, equal tags": ("c 0*, c 1*, d 0*, d 1*", "a=0-1, b=0-1", {"a": "01", "b": "23"}, GUESSED),
    "sprites, one with no tags": ("c 0*, c 1*, d 0*, d 1*", "a=0-0, b=1-1", {"a": "0", "b": "1"}, GUESSED),
    "sprites, a guess that cannot fit": ("c 0*, c 1*, c 2*, d 0*", "a=0-2, b=0-1, c=0-0", {"a": "012", "b": "01", "c": "0"}, GUESSED),
    "sprites, nested tags": ("c 0*, c 1*, c 2*, d*", "a=0-2, b=0-1", {"a": "012", "b": "01"}),
    "sprites, the last too short for a guess": ("c 0*, c 1*, c 2*, d 0*, d 1*", "a=0-1, b=0-1, x=2-2", {"a": "01", "b": "01", "x": "2"}),
    "sprites, one tag name": ("c 0*, c 1*, d 0*, d 1*", "a=0-1, a=0-1", {"a": "01", "c/a": "01", "d/a": "23"}, SHARED),
    "sprites, titles in tags": ("c 0*, c 1*, d 0*, d 1*", "d-a=0-0, d-b=1-1", {"d-a": "2", "d-b": "3"}),
    "sprites, a title by chance": ("c 0*, c 1*, d 0*, d 1*, d 2*", "c-a=1-2", {"c-a": "34"}),
    "sprites of one frame": ("t0*, t1*", "a=0-0, a=0-0", {"a": "0", "t0/a": "0", "t1/a": "1"}, SHARED),
    "sprites with no titles": ("0, 1, 0, 1", "a=0-1, a=0-1", {"a": "01", "1/a": "01", "2/a": "23"}, SHARED),
    "sprites, numbers that run on": ("c 0*, c 1*, d 2*, d 3*", "a=0-1, b=2-3", {"a": "01", "b": "23"}, GUESSED),
    "sprites, one cut short": ("c 0*, d 0*, d 1*", "a=0-1", {"a": "12"}, GUESSED),
    "sprites, one of one frame": ("0, 0, 1", "a=0-1", {"a": "12"}),
    "one name twice": ("f 0*, f 1*", "a=0-0, a=1-1", {"a": "0", "1/a": "0", "2/a": "1"}, SHARED),
    "split tags": ("f #a 0*, f #a 1*, f #b 0*, f #b 1*, f #c*", "a=1-2, b=2-3, c=5-5", {"a": "01", "b": "23", "c": "4"}),
    "split tags, nested": ("f #a 0*, f #a 1*, f #b*", "a=0-1, b=0-0", {"a": "01", "b": "2"}),
    "split tags, digits": ("f #a 0*, f #a 1*, f #a 1*", "a=1-2, a 1=4-4", {"a": "01", "a 1": "2"}),
    "split tags, titles in tags": ("c #a*, d #a*", "c-a=3-3, d-a=1-1", {"c-a": "0", "d-a": "1"}),
    "split tags, sprites": ("c #a*, d #a 0*, d #a 1*, a*", "a=3-3, a=0-1", {"a": "0", "c/a": "0", "d/a": "12"}, SHARED),
    "split tags, layers": ("f (x) #a*, f (y) #a*", "a=3-3", {"a": "0", "x/a": "0", "y/a": "1"}, SHARED),
    "split tags, more sprites than tags": ("c #a*, d #a*", "a=3-3", {"a": "0", "c/a": "0", "d/a": "1"}, SHARED),
    "split tags, ignore empty": ("f #a 0*, f #a 2*", "a=4-6", {"a": "01"}, PARTIAL),
    "split tags, ignore empty, nested": ("f #a*, f #b 1*, f #c*", "a=0-0, b=1-2, c=2-2", {"a": "0", "b": "1", "c": "2"}, PARTIAL),
    "split tags, ignore empty, layers": ("f (x) #a 1*, f (y) #a 1*", "a=0-1", {"a": "0", "x/a": "0", "y/a": "1"}, PARTIAL),
    "one tag": ("f #b 0*, f #b 1*", "a=0-1, b=2-3", {"b": "01"}, ABSENT),
    "one tag, others inside": ("f #b 0*, f #b 1*, f #b 2*", "a=1-2, b=2-4, c=3-4, d=4-5", {"b": "012", "c": "12"}, ABSENT),
    "one tag, an empty frame": ("f #b 0*, f #b 2*", "b=2-4, c=4-4", {"b": "01", "c": "1"}, PARTIAL),
    "one tag from the start": ("f #b 0*, f #b 1*", "b=0-1, c=1-1", {"b": "01", "c": "1"}),
    "split layers": ("f (x) 0*, f (x) 1*, f (y) 0*, f (y) 1*", "a=1-1", {"a": "1", "x/a": "1", "y/a": "3"}, SHARED),
    "split layers, ignore empty": ("f (x) 0*, f (x) 1*, f (y) 2*, f (y) 3*", "a=0-1, b=2-3", {"a": "01", "b": "23"}),
    "split layers, sprites": ("c (x) 0*, c (x) 1*, d (x)*, d (y)*", "a=0-1, a=0-0", {"a": "01", "c/x/a": "01", "d/x/a": "2", "d/y/a": "3"}, SHARED),
    "ignore empty": ("f 0*, f 2*, f 3*, f 4*", "a=2-3", {"a": "12"}),
    "ignore empty, within a tag": ("f 0*, f 2*, f 3*", "a=0-2, b=3-4", {"a": "01", "b": "2"}, PARTIAL),
    "ignore empty, a whole tag": ("f 0*, f 2*", "a=1-1, b=2-2", {"b": "1"}, ABSENT),
    "ignore empty, the first": ("f 1*, f 2*", "a=1-2", {"a": "01"}),
    "ignore empty, the first and another": ("f 1*, f 3*, f 4*", "a=1-1", {"a": "0"}),
    "ignore empty, the first, maybe": ("f 1*, f 2*, f 3*", "a=1-2", {"a": "01"}, SHIFTED),
    "counted from one": ("f 1*, f 2*, f 3*", "a=0-1, b=2-2", {"a": "01", "b": "2"}, SHIFTED),
    "counted from one, own format": ("f_01, f_02, f_03", "a=1-2", {"a": "12"}, SHIFTED),
    "tag and frame": ("a:0, a:1, :2, b:3", "a=0-1, b=3-3", {"a": "01", "b": "3"}),
    "tag and frame, ignore empty": ("a:0, a:2, b:3, :4", "a=0-2, b=3-3", {"a": "01", "b": "2"}, PARTIAL),
    "tag and its frame, nested": ("a_0, b_0, b_1, a_3", "a=0-3, b=1-2", {"a": "0123", "b": "12"}),
    "tag and its frame, sprites": ("f_a_0, f_a_1, f_b_a_0, f_b_a_1", "a=0-1, b_a=0-1", {"a": "01", "b_a": "23"}),
    "tag first": ("a-f 0, a-f 1, b-f 0", "a=1-2, b=4-4", {"a": "01", "b": "2"}),
    "tag only": ("a, a, b", "a=1-2, b=5-5", {"a": "01", "b": "2"}),
    "names that say nothing": ("x, y, z", "a=1-2", {"a": "12"}, UNFIT),
    "numbers that fall": ("f 9*, f 8*, f 7*", "a=1-2", {"a": "12"}, UNFIT),
}
# fmt: on


@pytest.mark.parametrize("export", EXPORTS)
def test_each_tag_plays_its_own_frames(tmp_path, export):
    names, tags, expected, *words = EXPORTS[export]
    sheet = read(tmp_path, exported(names, tags))
    assert played(sheet) == expected
    assert list(sheet.animations[""]) == list(range(names.count(",") + 1))
    assert all(word in notes(sheet) for word in words) and bool(sheet.notes) == bool(words)


def test_frames_whose_keys_were_sorted_play_in_the_order_of_their_numbers(tmp_path):
    numbers = sorted(range(12), key=str)
    sheet = read(tmp_path, exported(",".join(f"f {n}*" for n in numbers), "a=1-2"))
    assert [numbers[cut.box[0]] for cut in sheet.cuts] == list(range(12))
    assert (played(sheet), notes(sheet)) == ({"a": "12"}, "")
    sheet = read(tmp_path, exported("c 1*, d 0*", "a=0-0"))
    assert [cut.box[0] for cut in sheet.cuts] == [0, 1]


@pytest.mark.parametrize(
    ("version", "frames"),
    [("1.2.8", "1"), ("1.2.9", "2"), ("1.2.34-x64", "2"), ("1.2.35", "1"), ("1.3-beta14", "2"), ("1.3-beta15", "1")],
)  # fmt: skip
def test_some_versions_move_their_tags_over_empty_frames(tmp_path, version, frames):
    document = exported("f 0*, f 2*, f 3*", "a=2-2", version=version)
    assert played(read(tmp_path, document)) == {"a": frames}
    # They did not count a frame in which a layer has no cel.
    document = exported("f (x) 0*, f (x) 2*, f (x) 3*", "a=2-2", version=version)
    assert played(read(tmp_path, document)) == {"a": "1"}


def test_the_listed_layers_tell_a_layer_from_a_title(tmp_path):
    layers = [{"name": "x (2)"}, {"name": "y"}]
    document = exported("f (1) (x (2))*, f (1) (y)*", "a=0-0", layers=layers)
    assert played(read(tmp_path, document)) == {"a": "0", "x (2)/a": "0", "y/a": "1"}
    document = exported("f (1)*, f (2) 0*, f (2) 1*", "a=0-1", layers=layers)
    sheet = read(tmp_path, document)
    assert (played(sheet), notes(sheet)) == ({"a": "12"}, "")
    document = exported("x (2)*, y 0*, y 1*", "a=0-1", layers=layers)
    assert played(read(tmp_path, document)) == {"a": "12"}
    document = exported("x (2)_0, x (2)_1, y_0, y_1", "a=1-1", layers=layers)
    assert played(read(tmp_path, document)) == {"a": "1", "x (2)/a": "1", "y/a": "3"}


@pytest.mark.parametrize(("title", "prefix"), [("c" * 255, "c" * 255), ("c" * 256, "1"), ("c\tc", "1")], ids=["long", "too long", "tab"])  # fmt: skip
def test_a_title_that_cannot_be_in_a_name_gives_way_to_a_number(tmp_path, title, prefix):
    assert played(read(tmp_path, exported(f"{title}*, d*", "a=0-0, a=0-0")))[f"{prefix}/a"] == "0"


@pytest.mark.parametrize(
    ("direction", "order"),
    [("reverse", "3210"), ("pingpong", "012321"), ("pingpong_reverse", "321012")],
)
def test_a_direction_is_followed_and_a_repeat_count_is_reported(tmp_path, direction, order):
    document = exported("0, 1, 2, 3", "走\u3000路=0-3")
    document["meta"]["frameTags"][0] |= {"direction": direction, "repeat": "2"}
    sheet = read(tmp_path, document)
    assert played(sheet) == {"走\u3000路": order} and "the repeat count of" in notes(sheet)


def test_after_split_grid_a_tag_plays_the_first_cells(tmp_path):
    document = exported("f 0*, f 0*, f 1*, f 1*", "a=0-1")
    for at, frame in enumerate(document["frames"]):
        frame |= {"spriteSourceSize": box(at % 2), "sourceSize": {"w": 1, "h": 1}}
    sheet = read(tmp_path, document)
    assert played(sheet) == {"a": "02"} and "turn Split Grid off" in notes(sheet)
    for frame in document["frames"]:  # now they are trimmed frames with no numbers
        frame |= {"filename": "f", "sourceSize": {"w": 2, "h": 1}}
    sheet = read(tmp_path, document)
    assert (played(sheet), notes(sheet)) == ({"a": "01"}, "")


@pytest.mark.parametrize(
    ("names", "tags", "words"),
    [
        ("f 0*, f 1*", "a=0-1, b=2-2", '1/to: "b" ends at frame 2, counting from 0, but the sheet has 2 frames; export "All frames"'),
        ("c 0*, c 1*, d*", "a=0-5", "ends at frame 5"),
        ("f*", "a\tb=0-0", "U+0009"),
        ("f*", "a=1-0", "/to: must be from 1"),
        ("f*", "a=0-60000, b=0-60000", "over 100,000 frames"),
        ("f (x) 1*, f (y) 1*", "a=0-60000", "over 100,000 frames"),
    ],
)  # fmt: skip
def test_tags_that_cannot_be_read_are_refused(tmp_path, names, tags, words):
    assert words in refusal(tmp_path, exported(names, tags))


def test_tags_may_play_as_many_frames_as_the_limit(tmp_path):
    assert played(read(tmp_path, exported("f 1*", "a=0-49999, b=0-49999"))) == {"a": "0", "b": "0"}


def random_export(pick):
    """Export random sprites as Aseprite does. Return the JSON, each tag's frames, and the settings."""
    split_tags, split_layers, ignore_empty = (pick.random() < 0.4 for _ in range(3))
    titles = ["cat", "dog", "owl"][: pick.choice([1, 1, 2, 3])]
    names, tags, expected = [], [], {}
    for title in titles:
        count = pick.randint(1, 7)
        spans = [sorted(pick.choices(range(count), k=2)) for _ in range(pick.randint(0, 3))]
        spans.sort(key=lambda span: (span[0], -span[1]))
        own = {f"t{len(tags) + at}": range(a, b + 1) for at, (a, b) in enumerate(spans)}
        tags += [f"{name}={span[0]}-{span[-1]}" for name, span in own.items()]
        layers = [" (body)", " (hat)"] if split_layers else [""]
        empty = {(layer, n) for layer in layers for n in range(count) if pick.random() < 0.2}
        items = own if split_tags and own else {"": range(count)}
        for item, span in items.items():
            for layer in layers:
                places = {}
                for number, frame in enumerate(span):
                    if not (ignore_empty and (layer, frame) in empty):
                        places[frame] = len(names)
                        tag_part = f" #{item}" if item else ""
                        number_part = f" {number}" if len(span) > 1 else ""
                        names.append(f"{title}{layer}{tag_part}{number_part}*")
                for name in [item] if item else own:
                    if frames := [places[frame] for frame in own[name] if frame in places]:
                        expected.setdefault(name, frames)
    is_certain = (len(titles) == 1 or split_tags) and not ignore_empty
    return (
        (exported(",".join(names), ",".join(tags)) if names and tags else None),
        expected,
        is_certain,
    )


def test_a_random_export_is_read_rightly_or_reported(tmp_path):
    right = 0
    for seed in range(400):
        document, expected, is_certain = random_export(random.Random(seed))
        if not document:
            continue
        try:
            sheet = read(tmp_path, document)
        except CartbuildError as problem:
            assert not is_certain and "Ignore Empty off" in str(problem), seed
            continue
        if {name: sheet.animations.get(name) for name in expected} == expected:
            right += 1
        else:
            assert not is_certain, seed
            assert any(words in notes(sheet) for words in (GUESSED, SHIFTED, UNFIT)), seed
    assert right > 280
