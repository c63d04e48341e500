"""Read the simple values of pack.json, and accept the loose forms that xhgc-pack accepts."""

from collections.abc import Collection

from cartbuild.core.read.fields import Field


def trimmed(field: Field) -> Field:
    """Remove the white space around a field's string, and return the same field."""
    if isinstance(field.value, str):
        field.value = field.value.strip()
    return field


def read_word(field: Field, options: Collection[str], default: str) -> str:
    """Return one of `options`, which may be written in any case and with spaces around it."""
    return trimmed(field).choice(options, default, any_case=True)


def read_switch(field: Field, default: bool) -> bool:
    """Return true or false, which may also be written as 1 or 0."""
    if field.value in (0, 1):
        return bool(field.value)
    return field.boolean(default)


def read_strings(field: Field) -> list[Field]:
    """Return the items of an optional list of strings. One string stands for a list of one."""
    if isinstance(field.value, str):
        return [field]
    return field.items(required=False)
