"""What an app has committed to `storage`, kept between runs: a file for each `cart_id`."""

import json
import os
from collections.abc import Callable, Sequence

from cartbuild.core.files import describe
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, failure
from cartbuild.core.state.receipt import STATE_FOLDER, output_folder
from cartbuild.core.writing import write_files
from cartbuild.simulator.records import Store
from cartbuild.xhgc.device.rules import store_fault


def store_path(cart: str, cart_id: int) -> str:
    return os.path.join(output_folder(cart), STATE_FOLDER, f"storage-{cart_id:016X}.json")


def are_same(one: Store, other: Store) -> bool:
    """To Python, False, 0 and 0.0 are equal. To an app they are not."""
    return repr(one) == repr(other)


class SavedStore:
    """Trouble with the file is only a note: the game goes on, with the values kept in memory."""

    def __init__(self, path: str, report: Callable[[Sequence[Diagnostic]], None]) -> None:
        self.path, self._report = path, report
        self.values: Store = {}
        try:
            self.values = _read(path)
        except (CartbuildError, OSError) as problem:
            self._note(problem, "so the app starts with no saved values")

    def save(self, values: Store) -> None:
        self.values = values
        try:
            write_files({self.path: [json.dumps(values, indent=2).encode(), b"\n"]})
        except (CartbuildError, OSError) as problem:
            self._note(problem, "so saved values last only until this command ends")

    def _note(self, problem: CartbuildError | OSError, consequence: str) -> None:
        first = describe(problem, self.path)[0]
        fact = first.message.partition("; ")[0]
        self._report([first._replace(severity="note", message=f"{fact}, {consequence}")])


def _read(path: str) -> Store:
    store = read_json(path, path) if os.path.exists(path) else {}
    if not isinstance(store, dict) or store_fault(store):
        raise failure(path, "is not an object of values that the device can store")
    return store
