"""The device's `assets` module, which reads the files that are packed in the cart."""

from typing import Any

from cartbuild.core.report.diagnostics import quote, suggestion
from cartbuild.simulator.firmware.context import Context
from cartbuild.simulator.firmware.picture_memory import PictureMemory
from cartbuild.simulator.firmware.string_gaps import StringGaps
from cartbuild.simulator.lua.values import (
    Handle,
    OutOfMemory,
    Refusal,
    Unavailable,
    as_text,
    c_string,
)
from cartbuild.xhgc.device.rules import path_fault
from cartbuild.xhgc.format.index import BGRA8888, IMAGE, IndexEntry

_HANDLE_BYTES = 112  # of the Lua heap, until the app ends
_MOST_HINTS = 20  # each "did you mean" compares a path with every other, which is slow


class AssetHandle(Handle):
    """A loaded picture, as `assets.image` returns it."""

    family = "asset"

    def __init__(self, entry: IndexEntry) -> None:
        self.entry = entry


class Assets:
    """The functions of `assets`, which read the cart's files."""

    def __init__(self, context: Context, gaps: StringGaps) -> None:
        self._context = context
        launch = context.board.launch
        self._profile = launch.profile
        self._has_index = launch.files is not None
        self._files = {entry.path: entry for entry in reversed(launch.files or ())}
        self._loaded: set[str] = set()
        self._hints: dict[str, str] = {}
        self._gaps = gaps
        self.memory = PictureMemory(context)

    def exists(self, *arguments: Any) -> bool:
        """Tell whether the cart has a file."""
        path = self._path("exists", arguments)
        self._require_index("cart resource index is unavailable")
        return path in self._files

    def data(self, *arguments: Any) -> bytes:
        """Read a whole file into the Lua heap."""
        path = self._path("data", arguments)
        self._require_index("cart resource index is unavailable")
        entry = self._find(path)
        if entry.size > self._profile.max_data_bytes:
            raise Refusal("resource exceeds 256 KiB limit", f"split {quote(path)}")
        if not self._context.heap.has_room(2 * entry.size):  # it is read, then copied
            raise OutOfMemory
        self._gaps.see_file(entry.size)
        return self._context.board.read(entry, 0, entry.size)

    def image(self, *arguments: Any) -> AssetHandle:
        """Load a picture, and return a new handle to it."""
        asset = AssetHandle(self.load_picture(self._path("image", arguments)))
        self._context.heap.hold(_HANDLE_BYTES)
        return asset

    def load_picture(self, path: str) -> IndexEntry:
        """Find a picture, and take the memory for it if this is its first use."""
        self._require_index("cart resource index is not active")
        entry = self._find(path)
        advice = f'{quote(path)} must be a picture in a chunk with "image_format": "BGRA8888"'
        if entry.type != IMAGE:
            raise Refusal("unsupported resource type", advice)
        if entry.format != BGRA8888:
            raise Refusal("unsupported image format", advice)
        if path not in self._loaded:
            self.memory.load(entry.size)
            self._loaded.add(path)
        return entry

    def _path(self, function: str, arguments: tuple[Any, ...]) -> str:
        """Return the path that is a call's only argument, or refuse the call."""
        if len(arguments) != 1:
            raise Refusal(None)
        if not isinstance(arguments[0], bytes):
            raise Refusal("asset path must be a string")
        path = as_text(c_string(arguments[0]))
        if len(arguments[0]) > self._profile.max_path_bytes or path_fault(path):
            raise Refusal("asset path is invalid", 'write a pack path, like "res/logo.png"')
        self._context.require_owner(f"assets.{function}")
        return path

    def _require_index(self, message: str) -> None:
        if not self._has_index:
            advice = "the device rejects this cart's index; `cartbuild verify` says why"
            raise Refusal(message, advice)

    def _find(self, path: str) -> IndexEntry:
        if path in self._files:
            return self._files[path]
        if path not in self._hints and len(self._hints) < _MOST_HINTS:
            self._hints[path] = suggestion(path, self._files)
        raise Unavailable(
            "resource not found", f"{quote(path)} is not packed{self._hints.get(path, '')}"
        )
