import json

import pytest

from cartbuild.simulator.player.saved_store import SavedStore
from cartbuild.xhgc.device.figures import STORE_KEYS

FULL = {f"k{n}": n for n in range(STORE_KEYS)}


@pytest.mark.parametrize(
    ("saved", "before", "after", "expected"),
    [
        ({"a": 1}, {"a": 1}, {"a": 2}, {"a": 2}),
        ({"a": 1, "b": 2}, {"a": 1, "b": 2}, {"b": 2}, {"b": 2}),
        ({"a": 0}, {"a": 0}, {"a": False}, {"a": False}),
        ({"a": 0}, {"a": 0}, {"a": 0.0}, {"a": 0.0}),
        # In the rest, a replay has left the app with other values than the saved ones.
        ({"best": 90}, {"x": 1}, {"x": 1}, {"best": 90}),
        ({"best": 90}, {}, {"sound": True}, {"best": 90, "sound": True}),
        ({"best": 90}, {"best": 3, "x": 1}, {"best": 3, "x": 1, "y": 2}, {"best": 90, "x": 1, "y": 2}),
        ({"best": 90}, {"best": 3}, {"best": 4}, {"best": 4}),
        (FULL, {}, {"new": 1}, {"new": 1}),
    ],
)  # fmt: skip
def test_a_commit_changes_only_its_own_keys(tmp_path, saved, before, after, expected):
    path, notes = tmp_path / ".cartbuild/storage.json", []
    path.parent.mkdir()
    path.write_text(json.dumps(saved))
    SavedStore(str(path), notes.extend).save_changes(before, after)
    assert repr(sorted(json.loads(path.read_text()).items())) == repr(sorted(expected.items()))
    assert notes == []


def test_values_that_cannot_be_written_are_kept_in_memory(tmp_path):
    (tmp_path / ".cartbuild").write_text("a file, where a folder is needed")
    notes = []
    store = SavedStore(str(tmp_path / ".cartbuild/storage.json"), notes.extend)
    store.save_changes({}, {"a": 1})
    assert store.values == {"a": 1}
    assert [each.severity for each in notes] == ["note"]
    assert notes[0].message.endswith("so saved values last only until this command ends")


@pytest.mark.parametrize("text", ["[]", '{"n": [1]}', "{"])
def test_a_damaged_file_gives_no_values_and_a_note(tmp_path, text):
    (tmp_path / "storage.json").write_text(text)
    notes = []
    assert SavedStore(str(tmp_path / "storage.json"), notes.extend).values == {}
    assert notes[0].message.endswith("so the app starts with no saved values")
