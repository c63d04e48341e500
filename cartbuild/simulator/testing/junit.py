"""The report of `--junit`, in the XML that CI servers read."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from cartbuild.core.report.diagnostics import has_errors
from cartbuild.simulator.testing.run import Result

_DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>\n'
JUNIT_START = _DECLARATION + b'<testsuites name="cartbuild"'  # marks a report as ours
_NOT_XML = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_MOST_LINES = 1000  # of a test's log: the last ones


def junit_report(name: str, results: Sequence[Result]) -> bytes:
    """Return the report. A test's time is virtual, so the same run gives the same bytes."""
    counts = {
        "tests": str(len(results)),
        "failures": str(sum(has_errors(each.diagnostics) for each in results)),
        "errors": "0",
    }
    root = Element("testsuites", name="cartbuild")
    root.attrib.update(counts)
    suite = SubElement(root, "testsuite", {"name": _text(name), **counts})
    # The schema of Jenkins's xUnit plugin allows this count here, but not on the root.
    suite.set("skipped", str(sum(each.is_skipped for each in results)))
    for result in results:
        _add_test_case(suite, name, result)
    indent(root)
    return _DECLARATION + tostring(root, "unicode").encode() + b"\n"


def _add_test_case(suite: Element, suite_name: str, result: Result) -> None:
    """Add one test's element, with its errors, its log, and its warnings and notes."""
    names = {"classname": _text(suite_name), "name": _text(result.name)}
    case = SubElement(suite, "testcase", names, time=f"{result.ms / 1000:.3f}")
    errors = [str(each) for each in result.diagnostics if each.severity == "error"]
    others = [str(each) for each in result.diagnostics if each.severity != "error"]
    log = [str(line) for line in result.lines[-_MOST_LINES:]]
    if errors:
        first_line = errors[0].partition("\n")[0]
        SubElement(case, "failure", message=_text(first_line)).text = _text("\n".join(errors))
    elif result.is_skipped:
        SubElement(case, "skipped", message=_text(result.diagnostics[0].message))
    if log:
        SubElement(case, "system-out").text = _text("\n".join(log))
    if others:
        SubElement(case, "system-err").text = _text("\n".join(others))


def _text(text: str) -> str:
    """Replace the characters that XML cannot hold with escapes such as \\u0001."""
    return _NOT_XML.sub(lambda found: f"\\u{ord(found[0]):04x}", text)
