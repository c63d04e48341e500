"""The `system`, `random` and `crc` modules."""

import pytest

from tests.simulator.support import App, in_init

BOUNDS = "nil random.integer expects integer min_value and max_value"
CRC = "nil expected_crc must be an integer in 0..0xFFFFFFFF"
CALLS = {
    "system.uptime_ms(), system.screen_size()": "10005 800 480",
    "random.integer(1)": BOUNDS,
    "random.integer(1, 2.0)": BOUNDS,
    "random.integer(2, 1)": "nil min_value must be <= max_value",
    "random.integer(-7, -7), random.integer(1, 1 << 32) > 0": "-7 true",
    "#random.bytes(0), #random.bytes(4096), random.number() < 1": "0 4096 true",
    "random.bytes(4097)": "nil random.bytes length must be 0..4096",
    "random.bytes('1')": "nil random.bytes expects an integer length",
    "crc.crc32(1)": "nil crc.crc32 expects a binary string up to 1 MiB",
    "crc.verify32(1, 1)": "nil crc.verify32 expects data and expected_crc",
    "crc.verify32('a', 0xFFFFFFFF), crc.verify32('', 0.0)": "false true",
    "crc.verify32('', 1 << 32)": CRC,
    "crc.verify32('', 0.5)": CRC,
    "crc.verify32('', {})": CRC,
    "system.exit(), system.restart_app()": "true nil restart request rejected",
}


@pytest.mark.parametrize("call", CALLS)
def test_a_call_gives_the_firmwares_answer(call):
    assert in_init(f"log.info({call})").log == [CALLS[call]]


def test_random_integers_cover_their_whole_range():
    app = in_init("""local seen = {} for _ = 1, 60 do seen[random.integer(2, 4)] = true end
        log.info(seen[1], seen[2], seen[3], seen[4], seen[5])""")
    assert app.log == ["nil true true true nil"]


def test_used_and_free_memory_add_up_to_the_limits():
    app = in_init(
        """assets.image('halves.png') local m = system.memory_info()
        log.info(m.lua_used + m.lua_free, m.resource_used, m.resource_free)""",
        lua_heap_bytes=500_000,
        image_memory_bytes=1000,
    )
    assert app.log == ["500000 512 488"]


def test_an_app_that_is_closing_cannot_restart():
    app = App("function final() print(system.restart_app()) end").wait(10).stop()
    assert app.log == [r"PRINT nil\trestart request rejected"]
