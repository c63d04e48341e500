"""What `inspect`, `verify`, `extract` and `diff` need from a cart of any target."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from cartbuild.core.inspect.gallery import Gallery
from cartbuild.core.report.diagnostics import Diagnostic, plural
from cartbuild.core.report.sizes import format_size
from cartbuild.core.state.fingerprints import fingerprint

if TYPE_CHECKING:
    from PIL.Image import Image

ICON = ""  # the icon's name among a cart's pictures: no file can have it


class Member(NamedTuple):
    name: str
    chunks: Callable[[], Iterable[bytes]]


class Content(NamedTuple):
    size: int
    digest: str


class Summary(NamedTuple):
    whole: Content
    meta: Mapping[str, Any]
    parts: Mapping[str, Content]  # what is neither meta nor a file, such as the icon
    files: Mapping[str, Content]


class Cart(Protocol):
    @property
    def faults(self) -> Sequence[Diagnostic]:
        """Damage to its structure, found on opening it."""

    def report(self) -> dict[str, Any]:
        """JSON data with `target`, `size`, `meta`, `layout`, `files` and `limits`."""

    def pictures(self) -> Iterable[tuple[str, "Image"]]:
        """Decode the icon and each file that is a picture. Each comes with its path, or ICON."""

    def galleries(self) -> Iterable[Gallery]:
        """Return the cart's art, cut into named pictures."""

    def verify(self) -> tuple[list[str], list[Diagnostic]]:
        """What was checked, and what was found."""

    def members(self, lz4: bool) -> tuple[list[Member], list[Diagnostic]]: ...

    def summary(self) -> Summary: ...


def content_of(chunks: Iterable[bytes], kind: str = "") -> Content:
    """`kind` tells apart the same bytes put to different uses."""
    size, _, sha256 = fingerprint(chunks)
    return Content(size, sha256 + kind)


def compare(old: Summary, new: Summary) -> dict[str, Any]:
    before, after = flatten_meta(old.meta), flatten_meta(new.meta)
    files = _changes(old.files, new.files, "path")
    return {
        "same": old.whole.digest == new.whole.digest,
        "same_content": (before, old.parts, old.files) == (after, new.parts, new.files),
        "size": _sizes(old.whole, new.whole),
        "meta": [
            {"key": key, "old": before.get(key), "new": after.get(key)}
            for key in {**before, **after}
            if before.get(key) != after.get(key)
        ],
        "parts": _changes(old.parts, new.parts, "name"),
        "added": [file for file in files if file["old"] is None],
        "removed": [file for file in files if file["new"] is None],
        "changed": [file for file in files if None not in (file["old"], file["new"])],
    }


def flatten_meta(meta: Mapping[str, Any]) -> dict[str, str]:
    flat = {}
    for key, value in meta.items():
        if isinstance(value, dict):
            flat.update({f"{key}.{inner}": text for inner, text in flatten_meta(value).items()})
        else:
            flat[key] = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
    return flat


def describe_module(module: Mapping[str, Any]) -> str:
    counts = (
        plural(len(module[key]), key[:-1])
        for key in ("frames", "animations", "characters")
        if module.get(key)
    )
    return ", ".join([module["type"], *counts])


def describe_kind(file: Mapping[str, Any]) -> str:
    size = f" {file['width']}x{file['height']}" if "width" in file else ""
    stored_as = f" {file['format']}" if file.get("format", "BGRA8888") != "BGRA8888" else ""
    return f"{file['type']}{size}{stored_as}" + (" lz4" if file.get("compress") == "lz4" else "")


def describe_use(use: Mapping[str, Any]) -> str:
    number = format_size if use["unit"] == "bytes" else "{:,}".format
    share = f"{100 * use['used'] / use['limit']:.0f}%" + (
        ", OVER" if use["used"] > use["limit"] else ""
    )
    return f"{number(use['used'])} of {number(use['limit'])} ({share})"


def _changes(
    old: Mapping[str, Content], new: Mapping[str, Content], label: str
) -> list[dict[str, Any]]:
    return [
        {label: name, **_sizes(old.get(name), new.get(name))}
        for name in sorted({*old, *new})
        if old.get(name) != new.get(name)
    ]


def _sizes(old: Content | None, new: Content | None) -> dict[str, int | None]:
    before, after = (content.size if content else None for content in (old, new))
    return {"old": before, "new": after, "delta": (after or 0) - (before or 0)}
