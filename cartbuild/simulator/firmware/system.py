"""The device's `system`, `random` and `crc` modules."""

import zlib
from typing import Any

from cartbuild.simulator.firmware.assets import Assets
from cartbuild.simulator.firmware.context import Context
from cartbuild.simulator.lua.values import Refusal, Unavailable, is_integer
from cartbuild.xhgc.device.figures import CRC_BYTES, RANDOM_BYTES, SCREEN_HEIGHT, SCREEN_WIDTH

_RTOS_HEAP_FREE = 22_672  # the simulator has no such heap; this is a figure from a board


class System:
    """The functions of `system`, which describe the device and end the app."""

    def __init__(self, context: Context, assets: Assets) -> None:
        self._context = context
        self._assets = assets

    def screen_size(self) -> tuple[int, int]:
        """Return the screen's width and height in pixels."""
        return SCREEN_WIDTH, SCREEN_HEIGHT

    def firmware_version(self) -> str:
        """Return the version of the firmware that is simulated."""
        return "0.1.0"

    def uptime_ms(self) -> int:
        """Return the milliseconds since the device was switched on."""
        return self._context.read_clock()

    def memory_info(self) -> dict[str, int]:
        """Return the used and free bytes of the device's memories."""
        heap, pictures = self._context.heap, self._assets.memory
        used = min(heap.reported_use(), heap.limit)
        return {
            "lua_used": used,
            "lua_free": heap.limit - used,
            "resource_used": pictures.used,
            "resource_free": pictures.limit - pictures.used,
            "freertos_heap_free": _RTOS_HEAP_FREE,
            "freertos_heap_min": _RTOS_HEAP_FREE,
        }

    def sd_status(self) -> dict[str, bool]:
        """Return the state of the SD card, which is always mounted here."""
        return {"available": True, "mounted": True}

    def usb_status(self) -> dict[str, bool | str]:
        """Return the state of the USB port, which is never connected here."""
        return {"initialized": True, "configured": False, "connected": False, "class": "cdc"}

    def exit(self) -> bool:
        """Ask the device to close the app after this tick."""
        self._context.require_owner("system.exit")
        self._context.request = "exit"
        return True

    def restart_app(self) -> bool:
        """Ask the device to start the app again after this tick."""
        self._context.require_owner("system.restart_app")
        if self._context.request or self._context.stage == "final":
            raise Unavailable("restart request rejected", "the app is already closing")
        self._context.request = "restart"
        return True


class Random:
    """The functions of `random`. The run's seed takes the place of the hardware's generator."""

    def __init__(self, context: Context) -> None:
        self._source = context.board.random

    def integer(self, *bounds: Any) -> int:
        """Return a random integer between two bounds, including both."""
        if len(bounds) != 2 or not all(map(is_integer, bounds)):
            usage = "random.integer expects integer min_value and max_value"
            raise Refusal(usage, "give two integers; / makes a float, and // does not")
        low, high = bounds
        if low > high:
            raise Refusal("min_value must be <= max_value")
        if high - low >= 1 << 32:
            raise Refusal("random range exceeds 32-bit entropy")
        return int(low + (self._next() * (high - low + 1) >> 32))

    def number(self) -> float:
        """Return a random float that is at least 0 and less than 1."""
        return self._next() / (1 << 32)

    def bytes(self, *arguments: Any) -> bytes:
        """Return a string of random bytes with the given length."""
        if len(arguments) != 1 or not is_integer(arguments[0]):
            raise Refusal("random.bytes expects an integer length")
        if not 0 <= arguments[0] <= RANDOM_BYTES:
            raise Refusal(f"random.bytes length must be 0..{RANDOM_BYTES}")
        return bytes(self._next() >> 24 for _ in range(arguments[0]))

    def _next(self) -> int:
        """Return 32 random bits."""
        # Of Python's generator, only `random` is promised to stay the same in later versions.
        return int(self._source.random() * (1 << 32))


class Crc:
    """The functions of `crc`."""

    def __init__(self, context: Context) -> None:
        self._machine = context.machine

    def crc32(self, *arguments: Any) -> int:
        """Return the CRC-32 of a string."""
        if len(arguments) != 1 or not _is_data(arguments[0]):
            raise Refusal(f"crc.crc32 expects a binary string up to {CRC_BYTES >> 20} MiB")
        return zlib.crc32(arguments[0])

    def verify32(self, *arguments: Any) -> bool:
        """Tell whether a string has the expected CRC-32."""
        if len(arguments) != 2 or not _is_data(arguments[0]):
            raise Refusal("crc.verify32 expects data and expected_crc")
        expected = self._machine.to_number(arguments[1])
        if expected is None or not 0 <= expected < 1 << 32 or expected % 1:
            raise Refusal("expected_crc must be an integer in 0..0xFFFFFFFF")
        return zlib.crc32(arguments[0]) == expected


def _is_data(value: object) -> bool:
    return isinstance(value, bytes) and len(value) <= CRC_BYTES
