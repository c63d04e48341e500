"""The touch panel, read every 10 ms, over a list that shows 100 of its 300 pixels."""

import pytest

from cartbuild.simulator.display.shapes import Rect
from cartbuild.simulator.firmware.launcher import blank_screen
from cartbuild.simulator.firmware.touch import TouchPanel
from cartbuild.simulator.firmware.widgets import add_child


class Screen:
    def __init__(self, scroll=0):
        self.root, self.now, self.events = blank_screen(), 0, []
        self.box = add_child(self.root, "container", Rect(0, 0, 144, 144))
        self.button = add_child(self.box, "button", Rect(0, 0, 100, 300))
        self.box.scroll[1] = scroll
        self.panel = TouchPanel(lambda _, event: self.events.append(event))

    def read(self, *fingers):
        """Return the list's position after each reading. A number is a y, and None is no touch."""
        positions = []
        for finger in fingers:
            self.now += 10
            self.panel.finger = (70, finger) if isinstance(finger, int) else finger
            self.panel.read(self.root, self.now)
            positions.append(self.box.scroll[1])
        return positions


@pytest.mark.parametrize(("end", "scroll", "events"), [(91, 0, ["clicked"]), (90, 5, [])])
def test_a_drag_begins_after_ten_pixels_and_cancels_the_click(end, scroll, events):
    screen = Screen()
    assert screen.read(100, 95, end) == [0, 0, scroll]
    assert screen.button.released_at == (30 if scroll else None)
    screen.read(None)
    assert screen.events == ["pressed", "released", *events]
    assert (screen.button.pressed_at, screen.button.released_at) == (10, 30 if scroll else 40)


@pytest.mark.parametrize(("end", "scroll"), [((90, 90), 0), ((80, 90), 10)])
def test_the_longer_movement_chooses_the_axis(end, scroll):
    screen = Screen()
    screen.read((70, 100), end)
    assert screen.box.scroll == [0, scroll]


def test_a_disabled_button_sends_nothing():
    screen = Screen()
    screen.button.enabled = False
    screen.read(100, None)
    assert screen.events == []


def test_a_thrown_list_slows_down_by_a_tenth_at_each_reading():
    screen = Screen()
    assert screen.read(100, 80, None, None, None, None) == [0, 20, 20, 38, 54, 68]
    assert screen.read(100, 100, 100) == [80, 80, 80]  # it moves once more as it is caught


def test_older_moves_count_less_towards_the_speed():
    # 20 pixels, 50 ms ago, leave 9; the first step is nine tenths of that.
    assert Screen().read(100, *[80] * 6, None, None)[-2:] == [20, 28]


@pytest.mark.parametrize(
    ("start", "fingers", "sign"), [(0, (40, 60, 70), -1), (200, (100, 80, 70), 1)]
)
def test_past_an_end_a_list_resists_and_then_springs_back(start, fingers, sign):
    screen = Screen(start)
    assert screen.read(*fingers) == [start, start + sign * 20, start + sign * 23]
    screen.read(*[fingers[-1]] * 10)
    back = [abs(position - start) for position in screen.read(*[None] * 22)]
    # It takes 200 ms, and CSS's ease-out has gone 68% of the way at half of the time.
    assert back[1] == 23 and back[11] in (7, 8) and back[21] == 0
    assert back == sorted(back, reverse=True)


def test_a_list_that_is_deleted_while_it_moves_is_dropped():
    screen = Screen()
    screen.read(100, 80, None)
    screen.box.alive = False
    assert screen.read(None) == [20] and screen.panel.scrolled is None


@pytest.mark.parametrize(("inner_scroll", "moved"), [(50, (30, 50)), (0, (0, 30))])
def test_the_nearest_list_that_can_move_that_way_is_dragged(inner_scroll, moved):
    screen = Screen(50)
    inner = add_child(screen.box, "container", Rect(0, 50, 100, 100))
    add_child(inner, "label", Rect(0, 0, 10, 300))
    inner.scroll[1] = inner_scroll
    screen.read(60, 80)
    assert (inner.scroll[1], screen.box.scroll[1]) == moved
