"""The report of `--junit`, in the XML that CI servers read."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from cartbuild.core.report.diagnostics import has_errors
from cartbuild.simulator.testing.run import Result

JUNIT_START = b'<?xml version="1.0" encoding="UTF-8"?>\n<testsuites name="cartbuild"'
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
        names = {"classname": _text(name), "name": _text(result.name)}
        case = SubElement(suite, "testcase", names, time=f"{result.ms / 1000:.3f}")
        errors = [each for each in result.diagnostics if each.severity == "error"]
        if errors:
            failure = SubElement(case, "failure", message=_text(str(errors[0]).partition("\n")[0]))
            failure.text = _text("\n".join(map(str, errors)))
        elif result.is_skipped:
            SubElement(case, "skipped", message=_text(result.diagnostics[0].message))
        others = [each for each in result.diagnostics if each not in errors]
        for tag, lines in (("system-out", result.lines[-_MOST_LINES:]), ("system-err", others)):
            if lines:
                SubElement(case, tag).text = _text("\n".join(map(str, lines)))
    indent(root)
    return JUNIT_START.partition(b"\n")[0] + b"\n" + tostring(root, "unicode").encode() + b"\n"


def _text(text: str) -> str:
    """Replace the characters that XML cannot hold with escapes such as \\u0001."""
    return _NOT_XML.sub(lambda found: f"\\u{ord(found[0]):04x}", text)
