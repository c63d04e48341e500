import compileall
import shutil
import signal
from pathlib import Path

import pytest

import cartbuild
from tests.support import Project


def pytest_configure(config):
    # A shell starts a background job with SIGINT ignored. The commands that the tests start would
    # inherit that, and never see the tests' Ctrl-C. A handler is not inherited, so install one.
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    # The tests start hundreds of processes; under PYTHONDONTWRITEBYTECODE each would compile us.
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(Path(cartbuild.__file__).parent, quiet=1)


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "project")


@pytest.fixture(scope="module")
def browser():
    """Chromium, shared by the tests of one file."""
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium")):
        pytest.skip("needs chromium")
    with playwright.sync_playwright() as driver:
        flags = ["--disable-gpu", "--disable-quic"]
        yield driver.chromium.launch(executable_path=program, args=flags)


@pytest.fixture
def page(browser):
    """A new tab. An exception in the page's script fails the test."""
    tab, errors = browser.new_page(viewport={"width": 1280, "height": 800}), []
    tab.on("pageerror", lambda error: errors.append(error))
    yield tab
    tab.context.close()
    assert errors == []
