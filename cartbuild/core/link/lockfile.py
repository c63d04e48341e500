"""Write and read lock files, which record what an output contains and where each part came from."""

import json
from collections.abc import Mapping

from cartbuild.core.read.fields import Field
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.report.sizes import MIB

LOCK_FORMAT = "CARTBUILD_LOCK"
LOCK_VERSION = 1
LOCK_START = f'{{\n  "format": "{LOCK_FORMAT}"'.encode()
_MAX_LOCK_SIZE = 128 * MIB


def encode_lock(target: str, body: Mapping[str, object]) -> bytes:
    """Return a lock file: the members that every lock starts with, and then those of `body`.

    Each item of a top-level list or object gets its own line, so that a diff shows what changed.
    """
    inline = json.JSONEncoder(ensure_ascii=False).encode
    head = {"format": LOCK_FORMAT, "lock_version": LOCK_VERSION, "target": target}
    members = []
    for key, value in {**head, **body}.items():
        if value and isinstance(value, dict):
            rows = (f"{inline(name)}: {inline(each)}" for name, each in value.items())
            text = "{\n    " + ",\n    ".join(rows) + "\n  }"
        elif value and isinstance(value, list):
            text = "[\n    " + ",\n    ".join(map(inline, value)) + "\n  ]"
        else:
            text = inline(value)
        members.append(f"  {inline(key)}: {text}")
    return ("{\n" + ",\n".join(members) + "\n}\n").encode()


def read_lock(path: str, target: str) -> Field:
    """Read a lock file, and check that it is for this target and is not from a newer cartbuild."""
    lock = Field(read_json(path, path, _MAX_LOCK_SIZE), path).object()
    lock["format"].choice([LOCK_FORMAT])
    lock.finish()
    version = lock["lock_version"]
    if version.integer(1, 1 << 31) > LOCK_VERSION:
        version.error(f"{version.value} comes from a newer cartbuild; upgrade to read this lock")
    lock["target"].choice([target])
    lock.finish()
    return lock
