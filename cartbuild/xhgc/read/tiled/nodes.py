"""Open Tiled's files, and read typed values from them with errors that say where they are.

Tiled's Python libraries open a map's other files by themselves. A build must find those files by
name instead, so that it can track them, and so that they may be generated or lie elsewhere.
"""

import posixpath
import re
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

from cartbuild.core.files import read_limited
from cartbuild.core.items import Source
from cartbuild.core.read.jsonfile import MAX_JSON_SIZE, parse_json
from cartbuild.core.read.text import decode
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, failure, quote
from cartbuild.xhgc.read.tiled.tmx import LINE, parse_tmx

LARGEST = 1 << 28  # of a tile's number or a position, so that sums of them fit in 32 bits
_SAVE_AGAIN = "open the file in Tiled 1.2 or later, and save it again"
_HALF_A_CHARACTER = re.compile("[\ud800-\udfff]")
_KINDS = {"map": "map", "tileset": "tile set", "template": "template"}
Colour = tuple[int, int, int, int]  # RGBA


class Node(NamedTuple):
    """An object in one of Tiled's files: a map, a layer, a tile set, a property and so on.

    A getter with no default raises an error if its key is missing.
    """

    values: dict[str, Any]
    file: str
    pointer: str = ""

    def has(self, key: str) -> bool:
        """Return whether the key has a value. Tiled writes an empty text for none."""
        return self.values.get(key) not in (None, "")

    def text(self, key: str, default: str = "") -> str:
        """Return a string."""
        value = self.values.get(key)
        if value is None:
            return default
        if not isinstance(value, str) or _HALF_A_CHARACTER.search(value):
            raise self._wrong(key, "text")
        return value

    def integer(
        self, key: str, default: int | None = None, low: int = 0, high: int = LARGEST
    ) -> int:
        """Return a whole number from `low` to `high`."""
        if default is not None and not self.has(key):
            return default
        digits = str(self.values.get(key)).strip().removesuffix(".0")
        if not re.fullmatch("-?[0-9]{1,19}", digits) or not low <= int(digits) <= high:
            raise self._wrong(key, f"a whole number from {low:,} to {high:,}")
        return int(digits)

    def number(self, key: str, default: float = 0, largest: float = LARGEST) -> float:
        """Return a number that is no further from zero than `largest`."""
        if not self.has(key):
            return default
        try:
            value = float(str(self.values[key]))
        except ValueError:
            raise self._wrong(key, "a number") from None
        if not abs(value) <= largest:  # so written to refuse NaN too
            raise self._wrong(key, f"a number within {largest:g} of zero")
        return value

    def flag(self, key: str, default: bool = False) -> bool:
        """Return a boolean, which XML writes as a word or as a digit."""
        if not self.has(key):
            return default
        word = str(self.values[key]).lower()
        if word not in ("true", "false", "1", "0"):
            raise self._wrong(key, "true or false")
        return word in ("true", "1")

    def colour(self, key: str) -> Colour:
        """Return a colour that is written as #RRGGBB or #AARRGGBB."""
        digits = self.text(key).removeprefix("#")
        if not re.fullmatch("(?:[0-9A-Fa-f]{2}){3,4}", digits):
            raise self._wrong(key, "a colour such as #FF00FF")
        alpha, red, green, blue = bytes.fromhex(digits.rjust(8, "f"))
        return red, green, blue, alpha

    def path(self, key: str) -> str:
        """Return the name in the project of a file whose path is relative to this file."""
        path = self.text(key).replace("\\", "/")
        if re.match("/|[A-Za-z]*:/", path) or not path or "\0" in path:
            fix = "keep the file inside the project, and choose it again in Tiled"
            raise self.error(f"{quote(path)} is not a relative path; {fix}")
        name = posixpath.normpath(posixpath.join(posixpath.dirname(self.file), path))
        return unicodedata.normalize("NFC", name)

    def child(self, key: str) -> "Node":
        """Return the object under a key, or an empty one."""
        values = self.values.get(key, {})
        if not isinstance(values, dict):
            raise self._wrong(key, "an object")
        return Node(values, self.file, f"{self.pointer}/{key}")

    def children(self, key: str) -> "list[Node]":
        """Return the objects in the list under a key, if there is one."""
        items = self.values.get(key, [])
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise self.error(f"{quote(key)} must be a list of objects; {_SAVE_AGAIN}")
        return [Node(item, self.file, f"{self.pointer}/{key}/{n}") for n, item in enumerate(items)]

    def error(self, message: str) -> CartbuildError:
        """Return an error about this object."""
        return failure(self.file, message, *self._place())

    def note(self, message: str, name: str | None = None) -> Diagnostic:
        """Return a note about this object. A `name` lets the user silence it."""
        return Diagnostic("note", self.file, message, *self._place(), name)

    def _place(self) -> tuple[int | None, str | None]:
        """Return the line if the file is XML, or else the JSON pointer."""
        line = str(self.values.get(LINE))
        if line.isdecimal():
            return int(line), None
        return None, self.pointer or None

    def _wrong(self, key: str, wanted: str) -> CartbuildError:
        found = ascii(self.values[key])[:60] if self.has(key) else "missing"
        return self.error(f"{quote(key)} must be {wanted}, but is {found}; correct it in Tiled")


def read_document(source: Source, kind: str) -> Node:
    """Read a file of XML or JSON. `kind` is "map", "tileset" or "template"."""
    raw = read_limited(source.path, source.name, MAX_JSON_SIZE)
    text = decode(raw, source.name)
    if text.lstrip().startswith("{"):
        values = parse_json(raw, source.name)
    else:
        values = parse_tmx(text, source.name)
    if values.get("type", kind) != kind:
        raise failure(source.name, f"is not a {_KINDS[kind]} of Tiled's; check the file's name")
    return Node(values, source.name)


def file_references(node: Node) -> Iterator[tuple[Node, str, str]]:
    """Yield each object that names another file, with the file's name and its kind.

    The kind is "picture", or one that `read_document` takes.
    """
    for key, kind in (("source", "tileset"), ("template", "template"), ("image", "picture")):
        if node.has(key):
            yield node, node.path(key), kind
    for key in ("tilesets", "tiles", "layers", "objects"):
        for child in node.children(key):
            yield from file_references(child)
    if node.has("tileset"):  # of a template
        yield from file_references(node.child("tileset"))
