import pytest

from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, note, warning
from cartbuild.core.report.policy import read_policy

FOUND = [warning("lz4", "f", "a"), note("f", "b"), Diagnostic("note", "f", "c", name="unknown-key")]


@pytest.mark.parametrize(
    ("strict", "silence", "shown"),
    [
        (False, "", {"a": "warning", "b": "note"}),
        (True, [], {"a": "error", "b": "note", "c": "note"}),
        (True, "lz4, unknown-key,", {"b": "note"}),
        (False, ["case-clash", "lz4"], {"b": "note"}),
    ],
)
def test_what_is_shown(strict, silence, shown):
    applied = read_policy(strict, silence).apply(FOUND)
    assert {each.message: each.severity for each in applied} == shown


@pytest.mark.parametrize(("name", "hint"), [("lz44", 'mean "lz4"'), ("?", "the names are asset-")])
def test_an_unknown_name_is_an_error(name, hint):
    with pytest.raises(CartbuildError, match=hint):
        read_policy(False, name)
