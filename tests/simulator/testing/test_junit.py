from xml.etree import ElementTree

from cartbuild.core.report.diagnostics import Diagnostic, error
from cartbuild.simulator.testing.junit import JUNIT_START, junit_report
from cartbuild.simulator.testing.run import Result


def test_the_counts_stand_only_where_jenkins_allows_them():
    results = [
        Result("passes", [], ms=1500),
        Result("fails", [error("a.lua", "wrong")]),
        Result("is skipped", [Diagnostic("note", "b.lua", "no tests")], is_skipped=True),
    ]
    report = junit_report("game", results)
    root = ElementTree.fromstring(report)
    counts = {"tests": "3", "failures": "1", "errors": "0"}
    assert report.startswith(JUNIT_START)
    assert root.attrib == {"name": "cartbuild", **counts}
    assert root[0].attrib == {"name": "game", "skipped": "1", **counts}
    assert [(case.get("time"), [each.tag for each in case]) for case in root[0]] == [
        ("1.500", []),
        ("0.000", ["failure"]),
        ("0.000", ["skipped", "system-err"]),
    ]
