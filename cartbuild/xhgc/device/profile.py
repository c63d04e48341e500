"""The figures of the device that people with their own firmware build may override."""

from collections.abc import Mapping
from typing import NamedTuple

from cartbuild.core.read.fields import Field
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.report.diagnostics import suggestion
from cartbuild.core.report.sizes import KIB, MIB


class Profile(NamedTuple):
    max_files: int = 128
    max_path_bytes: int = 255
    max_data_bytes: int = 256 * KIB
    image_memory_bytes: int = 26_849_280
    lua_heap_bytes: int = 2 * MIB
    lua_integer_bytes: int = 8
    lua_number_bytes: int = 8
    max_resource_bytes: int | None = None  # only the firmware's later branches have such a limit
    refresh_microseconds: int = 16_984  # of the panel; each redrawn rectangle waits for the next
    pixel_nanoseconds: int = 300  # the time to draw one pixel


_CEILINGS = {"max_path_bytes": 1023, "lua_integer_bytes": 16, "lua_number_bytes": 16}


def read_profile(given: Mapping[str, object] | str | None) -> Profile:
    """`given` is the figures to change, or the path of a JSON file that holds them."""
    if isinstance(given, str):
        document = Field(read_json(given, given), given)
    else:
        document = Field(dict(given or {}), "profile")
    figures = {}
    for name, field in document.members().items():
        if name == "max_resource_bytes" and not field.present:
            continue
        if name in Profile._fields:
            figures[name] = field.integer(1, _CEILINGS.get(name, 1 << 40))
        else:
            known = suggestion(name, Profile._fields) or f"; use {', '.join(Profile._fields)}"
            field.error(f"is not a figure of the device{known}")
    document.finish()
    return Profile(**figures)
