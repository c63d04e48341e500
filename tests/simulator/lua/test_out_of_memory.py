"""A full heap is always the app's error, whichever allocation happens to fail."""

import pytest

from tests.simulator.support import App


@pytest.mark.parametrize(
    "script",
    [
        "local kept function update() kept = { kept } end",
        "function update() _G.kept = { _G.kept } end",
        "local kept function init() timer.every(5, function() kept = { kept } end) end",
    ],
)
def test_a_slow_leak_ends_with_not_enough_memory(script):
    """The simulator's own hook allocates more than this app does, so it often fails first."""
    for size in range(70_000, 78_000, 1000):
        app = App(script, lua_heap_bytes=size).wait(5000)
        assert app.device.state == "failed"
        assert app.board.findings[-1].diagnostic.message.startswith("not enough memory")
