"""The warning before the memory for pictures runs out. A copy of odd.png takes 640 bytes."""

import pytest

from tests.simulator.support import App

LEAK = [("pictures-nearly-full", 3)]


def app(first, when, ms):
    script = f"""local function copy() return ui.image {{ src = "odd.png", hidden = true }} end
        local n = 0 function init() for _ = 1, {first} do copy() end end
        function update() n = n + 1 if {when} then ui.image {{ src = "odd.png", hidden = true }} end end
    """
    return App(script, image_memory_bytes=64_416).wait(ms)  # the picture, and 100 copies


@pytest.mark.parametrize(
    ("first", "when", "findings"),
    [
        (0, "n <= 97", LEAK),
        (0, "n <= 78", []),
        (90, "n % 20 == 0", LEAK),
        (97, "false", []),
        (0, "n <= 97 and n % 50 == 0", []),
        (60, "n <= 37", []),  # it has stopped
        (96, "n == 90", []),  # once is no growth
        (81, "n % 35 == 0", []),
        (81, "n == 70 or n == 90", []),  # at this rate there is room for long
    ],
)
def test_it_warns_at_the_end_if_nearly_full_and_still_growing(first, when, findings):
    assert app(first, when, 1000).stop().findings == findings


def test_once_it_is_full_only_the_refusal_is_reported():
    assert app(0, "true", 1100).stop().findings == [("image-memory", 3)]


def test_a_long_run_is_warned_before_its_end():
    running = app(40, "n % 10 == 0", 4900)
    assert running.findings == []
    assert running.wait(200).findings == LEAK
