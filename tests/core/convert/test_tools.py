import os

import pytest

from cartbuild.core.convert.tools import INPUT, OUTPUT, run_tool
from cartbuild.core.items import Program, Source
from cartbuild.core.report.diagnostics import CartbuildError
from tests.support import Folder

BODY = """
print(os.environ.get("GREETING"), *sys.argv[1:], file=sys.stderr)
if len(sys.argv) == 2:
    sys.exit(3)
open(sys.argv[2], "wb").write(open(sys.argv[1], "rb").read().upper())
"""


def test_a_tool_gets_relative_names_and_its_own_variables(tmp_path):
    path = str(Folder(tmp_path / "tools").write_tool("upper", BODY))
    program = Program("upper", path)
    program.environment = {**os.environ, "GREETING": "hello"}
    result = run_tool(program, [INPUT, OUTPUT], "-d/a", b"text", str(tmp_path))
    assert result == (0, "hello ./-d/a ./-d/a.out", b"TEXT")
    assert run_tool(Source("upper", path), [INPUT], "a", b"", str(tmp_path)) == (3, "None a", b"")
    assert os.listdir(tmp_path) == ["tools"]


def test_a_tool_that_cannot_start(tmp_path):
    with pytest.raises(CartbuildError, match=r"upper cannot be run \((?!no result)"):
        run_tool(Source("upper", str(tmp_path / "none")), [], "a", b"", str(tmp_path))
