"""The geometry of scrolling. Each container here shows 100 x 100 pixels, inside a margin of 22."""

import pytest

from cartbuild.simulator.display.shapes import Rect
from cartbuild.simulator.firmware.launcher import blank_screen
from cartbuild.simulator.firmware.scrolling import bars, overflow, readjust, to_reveal
from cartbuild.simulator.firmware.widgets import add_child


def container(width, height, scroll=(0, 0), parent=None):
    box = add_child(parent or blank_screen(), "container", Rect(10, 20, 144, 144))
    add_child(box, "label", Rect(4, 6, width - 4, height - 6))
    box.scroll = list(scroll)
    return box


def test_hidden_children_do_not_count_and_only_containers_scroll():
    box = container(60, 300, scroll=(0, 30))
    add_child(box, "label", Rect(0, 0, 900, 900)).hidden = True
    assert [overflow(box, axis) for axis in (0, 1)] == [(0, -40), (30, 170)]
    assert overflow(box.parent, 1) == (0, 0)


@pytest.mark.parametrize(
    ("height", "scroll", "kept"), [(300, 50, 50), (130, 50, 30), (60, 50, 0), (60, -5, -5)]
)
def test_a_container_scrolls_back_to_its_content(height, scroll, kept):
    box = container(100, height, scroll=(0, scroll))
    readjust(box)
    assert box.scroll == [0, kept]


@pytest.mark.parametrize(
    ("y", "height", "position"),
    [
        (120, 20, None),  # in view
        (100, 100, None),
        (90, 120, None),  # over the whole view
        (100, 120, None),
        (90, 110, None),
        (40, 20, 40),
        (0, 20, 0),
        (190, 20, 110),
        (280, 20, 200),
        (-10, 20, None),  # before the start, where no scrolling reaches
    ],
)
def test_a_widget_is_revealed_by_the_shortest_move(y, height, position):
    box = container(100, 300, scroll=(0, 100))
    moves = list(to_reveal(add_child(box, "button", Rect(10, y, 20, height))))
    assert moves == ([] if position is None else [(box, 1, position)])


def test_an_outer_container_takes_the_inner_ones_move_into_account():
    outer = container(400, 400)
    inner = container(300, 300, parent=outer)
    button = add_child(inner, "button", Rect(200, 250, 20, 20))
    # After the inner moves it ends at 100, and the inner container's content begins at (32, 42).
    assert list(to_reveal(button)) == [
        (inner, 0, 120),
        (inner, 1, 170),
        (outer, 0, 32),
        (outer, 1, 42),
    ]


@pytest.mark.parametrize(
    ("size", "scroll", "expected"),
    [
        ((100, 100), (0, 0), []),
        ((100, 244), (0, 0), [(144, 26, 4, 66)]),  # half of a track of 132
        ((100, 244), (0, 72), [(144, 59, 4, 66)]),
        ((100, 244), (0, -24), [(144, 26, 4, 55)]),  # dragged past the start
        ((100, 244), (0, 168), [(144, 103, 4, 55)]),
        ((244, 100), (144, 0), [(82, 154, 66, 4)]),
        ((244, 9000), (0, 0), [(16, 154, 64, 4), (144, 26, 4, 8)]),  # each leaves the corner free
    ],
)
def test_where_the_bars_are(size, scroll, expected):
    box = container(*size, scroll)
    assert list(bars(box, box.rect)) == expected
