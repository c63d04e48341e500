"""Positions in Lua's error messages, and tracebacks."""

import pytest

from cartbuild.simulator.lua.places import (
    Frame,
    describe_calls,
    split_position,
    with_files_renamed,
)

PLACE = (Frame("other.lua", 1, "f"), Frame("very/long/name.lua", 9, "g"))


@pytest.mark.parametrize(
    ("message", "text", "position"),
    [
        ("no position", "no position", None),
        ("a.lua:3: b.lua:14: raised twice", "raised twice", Frame("b.lua", 14, "")),
        ("...g/name.lua:5: cut", "cut", Frame("very/long/name.lua", 5, "")),
        ("...unknown.lua:5: cut", "cut", Frame("...unknown.lua", 5, "")),
        ("a.lua:1: " + "x" * 3000, "x" * 2000, Frame("a.lua", 1, "")),
    ],
    ids=range(5),
)
def test_the_last_position_in_front_of_a_message_is_split_off(message, text, position):
    assert split_position(message, PLACE) == (text, position)


def test_a_traceback_shows_recursion_once_and_its_files_can_be_renamed():
    traceback = describe_calls((PLACE[0], PLACE[0], PLACE[1]))
    assert with_files_renamed("see other.lua:1: in f" + traceback, str.upper).splitlines() == [
        "see other.lua:1: in f",
        "    OTHER.LUA:1: in f, which calls itself",
        "    VERY/LONG/NAME.LUA:9: in g",
    ]


@pytest.mark.parametrize(("depth", "rest"), [(12, []), (13, ["    ..."]), (20, ["    ..."])])
def test_a_traceback_has_at_most_twelve_frames(depth, rest):
    lines = describe_calls(tuple(Frame("a.lua", n + 1, "f") for n in range(depth))).splitlines()
    assert lines[12:] == ["    a.lua:12: in f", *rest]
