import pytest

from tests.xhgc.inspect.carts import quick_project


@pytest.fixture
def project(tmp_path, monkeypatch):
    return quick_project(tmp_path, monkeypatch)
