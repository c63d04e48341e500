"""What a build says about an XHGC cart, besides what pack.json says."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from cartbuild.core.report.diagnostics import failure
from cartbuild.core.report.sizes import parse_size

PACK_NAME, PROJECT_SUFFIX = "pack.json", ".cart"


class Options(NamedTuple):
    """The options of `env.Cartridge` and `cartbuild build` that shape the cart."""

    meta: Mapping[str, Any] = {}  # by dotted keys, such as "author.name"
    lua_compiler: str | None = None
    profile: Mapping[str, object] | str | None = None
    max_size: int | None = None
    strip_sources: bool = False
    drop_in: bool = False  # make the cart that xhgc-pack would
    keep_lz4: bool = False  # with drop_in: compress all the same, as the firmware can undo it

    def by_name(self) -> dict[str, object]:
        """Return the options, with each meta field as an option of its own."""
        named = {name: value for name, value in self._asdict().items() if name != "meta"}
        return named | {f"meta {key}": value for key, value in self.meta.items()}


def read_options(
    *,
    meta: Mapping[str, object] | None,
    lua_compiler: str | None,
    profile: Mapping[str, object] | str | None,
    max_size: int | str | None,
    strip_sources: bool,
) -> Options:
    """Check the options as a front end was given them. Paths are absolute."""
    overrides = {}
    if meta:
        from cartbuild.xhgc.read.meta import read_overrides

        if not isinstance(meta, Mapping):
            raise failure("meta", 'must be a dict of fields, like {"version": "1.2"}')
        overrides = read_overrides(meta)
    budget = None if max_size is None else parse_size(max_size, "max_size")
    return Options(overrides, lua_compiler or None, profile, budget, bool(strip_sources))
