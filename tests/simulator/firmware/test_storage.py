"""What reaches the store, and which losses are reported."""

import pytest

from tests.simulator.support import App, in_init


@pytest.mark.parametrize(
    ("calls", "store"),
    [
        ("storage.remove('a') storage.commit()", {"b": 2}),
        ("storage.clear() storage.commit()", {}),
        ("storage.commit() storage.set('a', 3) storage.commit()", {"a": 3, "b": 2}),
        ("storage.remove('z') storage.commit() storage.remove('b') storage.commit()", {"a": 1}),
        ("storage.set('a', 3) storage.commit() storage.commit()", {"a": 3, "b": 2}),
        ("storage.set('a', 1)  -- no commit is needed\nlocal _ = storage.commit", {"a": 1, "b": 2}),
        ("storage.commit() storage.set('a', 3) storage.set('a', 1)", {"a": 1, "b": 2}),
    ],
)
def test_what_is_stored_without_any_finding(calls, store):
    app = in_init(calls, store={"a": 1, "b": 2}).stop()
    assert (app.board.store, app.findings) == (store, [])


def test_a_later_commit_makes_up_for_one_that_was_ignored():
    app = in_init("""storage.set('a', 1) storage.commit() storage.set('a', 2) storage.commit()
        coroutine.yield() storage.commit()""")
    assert app.board.store == {"a": 1}
    assert (app.wait(10).stop().board.store, app.findings) == ({"a": 2}, [])


def test_the_first_unsaved_change_is_the_one_that_is_noted():
    app = in_init(
        "storage.commit() storage.set('a', 1)\nstorage.set('b', 1)\nstorage.set('c', 1)",
        store={"a": 1},
    )
    assert app.stop().findings == [("note", 2)]


def test_a_commit_in_final_that_changes_nothing_is_harmless():
    assert App("function final() storage.commit() end").wait(10).stop().findings == []


@pytest.mark.parametrize(
    ("call", "answer"),
    [
        ("storage.clear(1)", "nil storage.clear expects no arguments"),
        ("storage.commit(1)", "nil nil"),
        ("storage.has(1)", "nil storage key must be a string"),
        ("storage.has('')", "nil storage key must be 1..64 bytes"),
    ],
)
def test_wrong_arguments_are_refused(call, answer):
    assert in_init(f"log.info({call})").log == [answer]
