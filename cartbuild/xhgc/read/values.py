"""Words and switches of pack.json, which are read as loosely as xhgc-pack reads them."""

from collections.abc import Collection

from cartbuild.core.read.fields import Field


def trimmed(field: Field) -> Field:
    if isinstance(field.value, str):
        field.value = field.value.strip()
    return field


def read_word(field: Field, options: Collection[str], default: str) -> str:
    return trimmed(field).choice(options, default, any_case=True)


def read_switch(field: Field, default: bool) -> bool:
    return bool(field.value) if field.value in (0, 1) else field.boolean(default)
