import compileall
from pathlib import Path

import pytest

import cartbuild
from tests.support import Project


def pytest_configure(config):
    # The tests start hundreds of processes; under PYTHONDONTWRITEBYTECODE each would compile us.
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(Path(cartbuild.__file__).parent, quiet=1)


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "project")
