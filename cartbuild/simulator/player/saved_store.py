"""The values that an app has committed to `storage`, kept in a file for each `cart_id`."""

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
    """Return the path of the file that keeps a cart's storage between runs."""
    return os.path.join(output_folder(cart), STATE_FOLDER, f"storage-{cart_id:016X}.json")


def changed_keys(before: Store, after: Store) -> set[str]:
    """Return the keys that were added, removed or given another value."""
    # To Python, False, 0 and 0.0 are equal. To an app they are not.
    return {key for key in {*before, *after} if repr(before.get(key)) != repr(after.get(key))}


class SavedStore:
    """One cart's storage file.

    Trouble with the file is only a note: the game goes on, with the values kept in memory.
    """

    def __init__(self, path: str, report: Callable[[Sequence[Diagnostic]], None]) -> None:
        self.path, self._report = path, report
        self.values: Store = {}
        try:
            self.values = _read(path)
        except (CartbuildError, OSError) as problem:
            self._note(problem, "so the app starts with no saved values")

    def save_changes(self, before: Store, after: Store) -> None:
        """Save a commit that took the app's storage from `before` to `after`.

        A replay may have left the app without some saved values, or with older ones. So a saved
        value that this commit did not change is kept, unless the device would have no room for it.
        """
        changed = changed_keys(before, after)
        if not changed:
            return
        kept = {key: value for key, value in self.values.items() if key not in changed}
        merged = {**after, **kept}
        if store_fault(merged):
            merged = dict(after)
        self._write(merged)

    def clear(self) -> None:
        """Forget every saved value."""
        self._write({})

    def _write(self, values: Store) -> None:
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
    if not os.path.exists(path):
        return {}
    store = read_json(path, path)
    if not isinstance(store, dict) or store_fault(store):
        raise failure(path, "is not an object of values that the device can store")
    return store
