"""Encodes a string table: one language's translations, sorted by key."""

import struct
from collections.abc import Mapping, Sequence

from cartbuild.awtk.markup import Element, decode_entities, top_level
from cartbuild.core.report.diagnostics import failure

_HEADER = struct.Struct("<HH")  # version, count
_ENTRY = struct.Struct("<II")  # offset of the key, offset of its text
_MAX_STRINGS = 0xFFFF


def encode_strings(language: str, files: Mapping[str, Sequence[Element]]) -> bytes:
    """Encode one language's table, from the root elements of each of a theme's string files."""
    pairs = _translations(language, files)
    texts_start = _HEADER.size + _ENTRY.size * (len(pairs) + 1)
    table = bytearray()
    texts = bytearray()
    for key, text in sorted(pairs, key=lambda pair: pair[0]):
        key_offset = texts_start + len(texts)
        texts += key.encode() + b"\0"
        table += _ENTRY.pack(key_offset, texts_start + len(texts))
        texts += text.encode() + b"\0"
    table += bytes(_ENTRY.size)  # AWTK leaves one entry empty
    return _HEADER.pack(0, len(pairs)) + table + texts


def _translations(language: str, files: Mapping[str, Sequence[Element]]) -> list[tuple[str, str]]:
    """Return each key with its text in one language, in the order of the files."""
    pairs = []
    for file, roots in files.items():
        for string in top_level(roots):
            _require_tag(string, "string", file)
            key = decode_entities(string.require("name", file))
            for translation in string.children:
                _require_tag(translation, "language", file)
                if translation.require("name", file) == language:
                    pairs += [(key, decode_entities(text)) for text in translation.texts]
            if len(pairs) > _MAX_STRINGS:
                message = f"{language} has more than {_MAX_STRINGS:,} strings; remove some"
                raise failure(file, message, string.line)
    return pairs


def _require_tag(element: Element, tag: str, file: str) -> None:
    if element.tag != tag:
        message = f"found <{element.tag}> where only <{tag}> is allowed; check the tags before it"
        raise failure(file, message, element.line)
