import io

import pytest

from cartbuild.core.report.console import describe_summary, say, show_diagnostics
from cartbuild.core.report.diagnostics import (
    CartbuildError,
    error,
    note,
    quote,
    raise_errors,
    some_of,
    suggestion,
    warning,
)


def test_a_message_has_only_the_parts_that_are_given(capsys):
    show_diagnostics([warning("lz4", "f", "text", 3, "/a"), note("f", "text")])
    assert capsys.readouterr() == ("", "f:3: warning: /a: text [lz4]\nf: note: text\n")


def test_only_an_error_raises_and_it_takes_the_others_along():
    raise_errors([note("f", "one")])
    with pytest.raises(CartbuildError, match=r"^f: note: one\nf: error: two$"):
        raise_errors([note("f", "one"), error("f", "two")])


def test_long_values_and_lists_are_cut():
    assert quote("中" * 298) == '"' + "中" * 298 + '"'
    assert quote("x" * 299) == '"' + "x" * 99 + "..."
    assert some_of("abc") == '"a", "b", "c"'
    assert some_of("abcd") == '"a", "b", "c" and 1 more'


def test_a_suggestion_ignores_case_and_must_be_near():
    assert suggestion("COVR", ["Cover", "contain"]) == ' (did you mean "Cover"?)'
    assert suggestion("zoom", ["cover"]) == ""


def test_a_summary():
    assert describe_summary({"size": 1023, "files": 1}) == "1023 B, 1 file"
    assert describe_summary({"size": 1024, "files": 2000}) == "1 KiB, 2,000 files"


def test_a_line_is_escaped_for_its_console_and_appears_at_once():
    raw = io.BytesIO()
    console = io.TextIOWrapper(raw, "latin-1", newline="\n")
    say("é中\x1b[0m\t", console)
    assert raw.getvalue() == b"\xe9\\u4e2d\\x1b[0m\t\n"
