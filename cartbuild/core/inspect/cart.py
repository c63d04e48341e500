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
    """A file that `extract` writes: its name, and a function that reads its bytes."""

    name: str
    chunks: Callable[[], Iterable[bytes]]


class Content(NamedTuple):
    """The size of some bytes, and a hash that tells them from any others."""

    size: int
    digest: str


class Summary(NamedTuple):
    """Everything about a cart that `diff` compares."""

    whole: Content
    meta: Mapping[str, Any]
    parts: Mapping[str, Content]  # what is neither meta nor a file, such as the icon
    files: Mapping[str, Content]


class Cart(Protocol):
    """A finished cart of any target, opened for reading."""

    @property
    def faults(self) -> Sequence[Diagnostic]:
        """The damage to the cart's structure that was found when it was opened."""

    def report(self) -> dict[str, Any]:
        """Return JSON data with `target`, `size`, `meta`, `layout`, `files` and `limits`."""

    def pictures(self) -> Iterable[tuple[str, "Image"]]:
        """Decode the icon and each file that is a picture. Each comes with its path, or ICON."""

    def galleries(self) -> Iterable[Gallery]:
        """Return the cart's art, cut into named pictures."""

    def verify(self) -> tuple[list[str], list[Diagnostic]]:
        """Check the cart. Return the names of the checks that were made, and what they found."""

    def members(self, lz4: bool) -> tuple[list[Member], list[Diagnostic]]:
        """List the files to extract, and any notes. `lz4` asks to undo compression."""

    def summary(self) -> Summary:
        """Hash each part and file of the cart."""


def content_of(chunks: Iterable[bytes], kind: str = "") -> Content:
    """Measure and hash some bytes. `kind` tells apart the same bytes put to different uses."""
    size, _, sha256 = fingerprint(chunks)
    return Content(size, sha256 + kind)


def compare(old: Summary, new: Summary) -> dict[str, Any]:
    """Return the differences between two carts, as the JSON data of `diff`."""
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
    """Turn each value of a cart's meta into text. Nested keys are joined with dots."""
    flat = {}
    for key, value in meta.items():
        if isinstance(value, dict):
            flat.update({f"{key}.{inner}": text for inner, text in flatten_meta(value).items()})
        elif isinstance(value, list):
            flat[key] = ", ".join(map(str, value))
        else:
            flat[key] = str(value)
    return flat


def describe_module(module: Mapping[str, Any]) -> str:
    """Describe one of a report's modules, as in "atlas, 17 frames, 7 animations"."""
    words = [module["type"]]
    for noun in ("frame", "animation", "character"):
        if items := module.get(f"{noun}s"):
            words.append(plural(len(items), noun))
    return ", ".join(words)


def describe_kind(file: Mapping[str, Any]) -> str:
    """Describe one of a report's files, as in "image 16x8 JPEG lz4"."""
    words = [file["type"]]
    if "width" in file:
        words.append(f"{file['width']}x{file['height']}")
    if file.get("format", "BGRA8888") != "BGRA8888":
        words.append(str(file["format"]))
    if file.get("compress") == "lz4":
        words.append("lz4")
    return " ".join(words)


def describe_use(use: Mapping[str, Any]) -> str:
    """Say how much of one of a report's limits is used, as in "4 of 128 (3%)"."""
    used, limit = use["used"], use["limit"]
    share = f"{100 * used / limit:.0f}%"
    if used > limit:
        share += ", OVER"
    if use["unit"] == "bytes":
        return f"{format_size(used)} of {format_size(limit)} ({share})"
    return f"{used:,} of {limit:,} ({share})"


def _changes(
    old: Mapping[str, Content], new: Mapping[str, Content], label: str
) -> list[dict[str, Any]]:
    return [
        {label: name, **_sizes(old.get(name), new.get(name))}
        for name in sorted({*old, *new})
        if old.get(name) != new.get(name)
    ]


def _sizes(old: Content | None, new: Content | None) -> dict[str, int | None]:
    before = old.size if old else None
    after = new.size if new else None
    return {"old": before, "new": after, "delta": (after or 0) - (before or 0)}
