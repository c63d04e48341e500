import pytest

from tests.support import run_here


@pytest.fixture
def check(project, monkeypatch):
    """Writes the entry and any scenario, and runs the command in this process."""
    monkeypatch.chdir(project.root)

    def check(script, *arguments, scenario=None, status=0):
        project.write("script/main.lua", script)
        named = [project.write("s.scenario", scenario).name] if scenario else []
        project.save()
        return run_here("test", ".", *named, *arguments, status=status)

    return check
