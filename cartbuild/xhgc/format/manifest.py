"""The MANF segment: the fields of pack.json's "meta", after a table of their offsets."""

import struct
from typing import Any, NamedTuple

MAX_FIELD_SIZE = 0xFFFF
_MAGIC = b"MANF"
_VERSION = 1
_HEAD = struct.Struct("<4sIII")  # magic, version, total size, count of fields
_ENTRY = struct.Struct("<B3xI")  # the field's id, offset of its value
_LENGTH = struct.Struct("<H")  # size of the value that follows


class Meta(NamedTuple):
    """A cart's title and other metadata. The order of the fields gives their ids, from 1."""

    title: str = ""
    title_zh: str = ""
    publisher: str = ""
    version: str = ""
    cart_id: int = 0
    entry: str = ""
    min_fw: str = ""
    id: str = ""
    description_default: str = ""
    description_zh: str = ""
    category: str = ""
    tags: str = ""  # one to a line
    author_name: str = ""
    author_contact: str = ""

    def as_json(self) -> dict[str, object]:
        """Return the fields that have a value, shaped as in pack.json."""
        description = {"default": self.description_default, "zh-CN": self.description_zh}
        author = {"name": self.author_name, "contact": self.author_contact}
        fields: dict[str, object] = {
            "title": self.title,
            "title_zh": self.title_zh,
            "publisher": self.publisher,
            "version": self.version,
            "cart_id": f"0x{self.cart_id:016X}",
            "entry": self.entry,
            "min_fw": self.min_fw,
            "id": self.id,
            "description": {key: text for key, text in description.items() if text},
            "category": self.category,
            "tags": self.tags.split("\n") if self.tags else [],
            "author": {key: text for key, text in author.items() if text},
        }
        return {name: value for name, value in fields.items() if value}


_FIELD_NAMES = dict(enumerate(Meta._fields, 1))  # by id


def encode_manifest(meta: Meta) -> bytes:
    """Return the bytes of the MANF segment. Empty texts are left out."""
    values = {}
    for number, name in _FIELD_NAMES.items():
        if name == "cart_id":
            values[number] = meta.cart_id.to_bytes(8, "little")
        elif text := getattr(meta, name):
            values[number] = text.encode()
    table = b""
    data = b""
    data_at = _HEAD.size + _ENTRY.size * len(values)
    for number, value in values.items():
        table += _ENTRY.pack(number, data_at + len(data))
        data += _LENGTH.pack(len(value)) + value
    return _HEAD.pack(_MAGIC, _VERSION, data_at + len(data), len(values)) + table + data


def decode_manifest(raw: bytes) -> Meta:
    """Read a MANF segment, and skip unknown fields. Raise ValueError if it is damaged."""
    if len(raw) < _HEAD.size:
        raise ValueError("it is too short to be valid")
    magic, version, size, count = _HEAD.unpack_from(raw)
    if (magic, version) != (_MAGIC, _VERSION):
        raise ValueError("its magic or version is wrong")
    data_at = _HEAD.size + _ENTRY.size * count
    if size != len(raw) or data_at > size or count > 255:
        raise ValueError(f"it claims {size} bytes and {count} fields in a slot of {len(raw)} bytes")
    fields: dict[str, Any] = {}
    for number, at in _ENTRY.iter_unpack(raw[_HEAD.size : data_at]):
        start = at + _LENGTH.size
        end = start + int.from_bytes(raw[at:start], "little")
        if at < data_at or end > size:
            raise ValueError(f"field {number} lies outside it")
        name = _FIELD_NAMES.get(number)
        value = raw[start:end]
        if name == "cart_id":
            if len(value) != 8:
                raise ValueError("its cart_id is not 8 bytes")
            fields[name] = int.from_bytes(value, "little")
        elif name:
            fields[name] = value.decode(errors="replace")
    return Meta(**fields)
