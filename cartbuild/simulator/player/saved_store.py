"""What an app has committed to `storage`, kept between runs: a file for each `cart_id`."""

import json
import os

from cartbuild.core.files import replace_file
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.report.diagnostics import failure
from cartbuild.core.state.receipt import STATE_FOLDER
from cartbuild.simulator.records import Store


def store_path(cart: str, cart_id: int) -> str:
    return os.path.join(os.path.dirname(cart), STATE_FOLDER, f"storage-{cart_id:016X}.json")


def read_store(path: str) -> Store:
    store = read_json(path, path) if os.path.exists(path) else {}
    if not isinstance(store, dict) or not all(map(_is_storable, store.values())):
        raise failure(path, "is not an object of booleans, numbers and strings")
    return store


def write_store(path: str, store: Store) -> None:
    os.makedirs(os.path.dirname(path), exist_ok=True)
    replace_file(path, [json.dumps(store, indent=2).encode(), b"\n"])


def _is_storable(value: object) -> bool:
    return isinstance(value, float | str) or (isinstance(value, int) and abs(value) <= 1 << 31)
