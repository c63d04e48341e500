"""A string table: one language's translations, sorted by key."""

import struct
from collections.abc import Mapping, Sequence

from cartbuild.awtk.markup import Element, decode_entities, outermost
from cartbuild.core.report.diagnostics import failure

_HEAD = struct.Struct("<HH")  # version, count
_ENTRY = struct.Struct("<II")  # offsets of the key and of its text


def encode_strings(language: str, files: Mapping[str, Sequence[Element]]) -> bytes:
    """`files` has the root elements of each of a theme's string files."""
    pairs = []
    for file, strings in files.items():
        for string in outermost(strings):
            _expect(string, "string", file)
            key = decode_entities(string.require("name", file))
            for translation in string.children:
                _expect(translation, "language", file)
                if translation.require("name", file) == language:
                    pairs += [(key, decode_entities(text)) for text in translation.texts]
            if len(pairs) > 0xFFFF:
                raise failure(file, f"{language} has more than 65,535 strings", string.line)
    table, texts = bytearray(_HEAD.pack(0, len(pairs))), bytearray()
    start = _HEAD.size + _ENTRY.size * (len(pairs) + 1)  # AWTK leaves one entry empty
    for key, value in sorted(pairs, key=lambda pair: pair[0]):
        key_at = start + len(texts)
        texts += key.encode() + b"\0"
        table += _ENTRY.pack(key_at, start + len(texts))
        texts += value.encode() + b"\0"
    return bytes(table + bytes(_ENTRY.size) + texts)


def _expect(element: Element, tag: str, file: str) -> None:
    if element.tag != tag:
        raise failure(file, f"found <{element.tag}> where only <{tag}> can stand", element.line)
