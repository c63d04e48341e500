"""Read pack.json's `meta`, after applying the build's overrides, such as `--meta version=2`."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from cartbuild.core.read.fields import Field
from cartbuild.core.report.diagnostics import failure, quote, suggestion
from cartbuild.xhgc.format.header import TEXT_WIDTHS
from cartbuild.xhgc.format.manifest import MAX_FIELD_SIZE, Meta

# Plain text in place of one of these objects stands for its first member.
_NESTED = {"description": ("default", "zh-CN"), "author": ("name", "contact")}
_KEYS = (
    *TEXT_WIDTHS,
    *("cart_id", "id", "category", "tags", *_NESTED),
    *(f"{outer}.{inner}" for outer, inners in _NESTED.items() for inner in inners),
)


def read_overrides(given: Mapping[str, object]) -> dict[str, Any]:
    """Return the overrides by dotted keys, such as `author.name`.

    An unknown key is an error here, although pack.json may have one, because it must be a typo.
    """
    flat: dict[str, Any] = {}
    for key, value in given.items():
        if isinstance(value, tuple):
            value = list(value)
        if key in _NESTED and isinstance(value, Mapping):
            flat.update({f"{key}.{inner}": each for inner, each in value.items()})
        elif key == "tags" and isinstance(value, str):
            flat[key] = [tag.strip() for tag in value.split(",")]
        elif key == "description":
            flat["description.default"] = value
        else:
            flat[str(key)] = value
    for key in flat:
        if key not in _KEYS:
            hint = suggestion(key, _KEYS) or f"; the fields are {', '.join(_KEYS)}"
            raise failure("meta", f"{quote(key)} is not a meta field{hint}")
    return flat


def read_meta(field: Field, overrides: Mapping[str, Any]) -> Meta:
    """Read `meta`. A message about a value that was overridden says where the value came from."""
    if isinstance(field.object().value, dict):
        field.value = _overridden(field.value, overrides)
    first = len(field.diagnostics)
    meta = _read(field)
    keys = [f"{field.key}/{key.replace('.', '/')}" for key in overrides]
    for at, each in enumerate(field.diagnostics[first:], first):
        if any(f"{each.key}/".startswith(f"{key}/") for key in keys):
            note = " (this value comes from the build's meta override)"
            field.diagnostics[at] = each._replace(message=each.message + note)
    return meta


def _overridden(meta: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of `meta` with the overrides applied."""
    merged = dict(meta)
    for key, value in overrides.items():
        outer, _, inner = key.partition(".")
        old = merged.get(outer)
        if not inner:
            merged[outer] = value
        elif isinstance(old, dict):
            merged[outer] = {**old, inner: value}
        elif isinstance(old, str):
            merged[outer] = {_NESTED[outer][0]: old, inner: value}
        else:
            merged[outer] = {inner: value}
    return merged


def _read(field: Field) -> Meta:
    description, description_zh = _read_nested(field, "description")
    author_name, author_contact = _read_nested(field, "author")
    return Meta(
        title=field["title"].text(None, TEXT_WIDTHS["title"]),
        title_zh=field["title_zh"].text("", TEXT_WIDTHS["title_zh"]),
        publisher=field["publisher"].text("", TEXT_WIDTHS["publisher"]),
        version=field["version"].text(None, TEXT_WIDTHS["version"]),
        cart_id=read_cart_id(field["cart_id"]),
        entry=_read_entry(field["entry"]),
        min_fw=field["min_fw"].text("", TEXT_WIDTHS["min_fw"]),
        id=field["id"].text("", MAX_FIELD_SIZE),
        description_default=description,
        description_zh=description_zh,
        category=field["category"].text("app", MAX_FIELD_SIZE),
        tags=_read_tags(field["tags"]),
        author_name=author_name,
        author_contact=author_contact,
    )


def read_cart_id(field: Field) -> int:
    """Read a cart id, which is a string of `0x` and 16 hexadecimal digits."""
    text = field.text()
    if re.fullmatch("0x[0-9A-Fa-f]{16}", text):
        return int(text, 16)
    fault = "is not a cart id"
    if re.fullmatch("0x0*[1-9A-Fa-f][0-9A-Fa-f]{16,}", text):
        fault = "does not fit in 64 bits"
    field.error(f'{quote(text)} {fault}; write 0x and 16 hex digits, like "0x0123456789ABCDEF"')
    return 0


def _read_nested(meta: Field, name: str) -> list[str]:
    """Return the two strings of `description` or `author`."""
    field = meta[name]
    if isinstance(field.value, str):
        return [field.text("", MAX_FIELD_SIZE), ""]
    return [field.object(required=False)[inner].text("", MAX_FIELD_SIZE) for inner in _NESTED[name]]


def _read_entry(field: Field) -> str:
    """Return the entry's pack path, or "" if it has an error."""
    entry = unicodedata.normalize("NFC", field.path())
    size = len(entry.encode())
    limit = TEXT_WIDTHS["entry"]
    if size > limit:
        field.error(f"is {size:,} bytes in UTF-8, over the limit of {limit}; shorten it")
    if field.failed:
        return ""
    return entry


def _read_tags(field: Field) -> str:
    """Return the tags as the cart stores them: in one string, with line breaks between them."""
    if isinstance(field.value, str):
        field.value = field.value.split("\n")
    tags = []
    for item in field.items(required=False):
        tag = item.text("")
        if "\n" in tag:
            item.error("a tag cannot contain a line break, which separates tags; make it two tags")
        if tag:
            tags.append(tag)
    joined = "\n".join(tags)
    size = len(joined.encode())
    if size > MAX_FIELD_SIZE:
        fact = f"take {size:,} bytes together, over the limit of {MAX_FIELD_SIZE:,}"
        field.error(f"{fact}; remove some")
    return joined
