"""The device's limits that people who build their own firmware can override with --profile."""

from collections.abc import Mapping
from typing import NamedTuple

from cartbuild.core.read.fields import Field
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.report.diagnostics import suggestion
from cartbuild.core.report.sizes import KIB, MIB


class Profile(NamedTuple):
    """The limits of one firmware build. The defaults are those of the standard firmware."""

    max_files: int = 128
    max_path_bytes: int = 255
    max_data_bytes: int = 256 * KIB  # the largest file that assets.data reads
    image_memory_bytes: int = 26_849_280  # for all the pictures that an app loads
    lua_heap_bytes: int = 2 * MIB
    lua_integer_bytes: int = 8
    lua_number_bytes: int = 8
    max_resource_bytes: int | None = None  # only the firmware's later branches have such a limit
    refresh_microseconds: int = 16_984  # each redrawn rectangle waits for a screen refresh
    pixel_nanoseconds: int = 300  # the time to draw one pixel


_LARGEST_VALUES = {"max_path_bytes": 1023, "lua_integer_bytes": 16, "lua_number_bytes": 16}


def read_profile(given: Mapping[str, object] | str | None) -> Profile:
    """Return the defaults with some values changed, by a mapping or by a JSON file's path."""
    if isinstance(given, str):
        document = Field(read_json(given, given), given)
    else:
        document = Field(dict(given or {}), "profile")
    figures = {}
    for name, field in document.members().items():
        if name == "max_resource_bytes" and not field.present:  # null means no limit
            continue
        if name in Profile._fields:
            figures[name] = field.integer(1, _LARGEST_VALUES.get(name, 1 << 40))
        else:
            known = suggestion(name, Profile._fields) or f"; use {', '.join(Profile._fields)}"
            field.error(f"is not a key of a device profile{known}")
    document.finish()
    return Profile(**figures)
