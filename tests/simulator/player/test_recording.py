import pytest

from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.simulator.player.recording import EXPECT_SCREEN, Recording, save_recording
from cartbuild.simulator.testing.scenario import (
    LARGEST_SCENARIO,
    Scenario,
    ScenarioStep,
    read_scenario,
)
from tests.support import snapshot


def recording(*steps, store=None, screens=()):
    return Recording(Scenario("cart.bin", steps, -5, store or {}), screens)


def test_the_seed_and_the_storage_can_be_read_back(tmp_path):
    store = {"名": "a\u2028b", "on": True, "n": 1.5}
    path = save_recording(recording(store=store), str(tmp_path), "a")
    assert read_scenario(path)[2:] == (-5, store)
    assert 'storage "名" "a\\u2028b"\n' in (tmp_path / "a.scenario").read_text("utf-8")


def test_a_name_is_taken_if_any_of_its_files_exists(tmp_path):
    (tmp_path / "a-2.png").write_bytes(b"mine")
    (tmp_path / "a2.scenario").write_bytes(b"mine")
    two_screens = recording(EXPECT_SCREEN, EXPECT_SCREEN, screens=[b"one", b"two"])
    path = save_recording(two_screens, str(tmp_path), "a")
    files = snapshot(tmp_path)
    assert [step.file for step in read_scenario(path).steps] == ["a3-1.png", "a3-2.png"]
    assert (files["a3-1.png"], files["a3-2.png"], files["a-2.png"]) == (b"one", b"two", b"mine")


@pytest.mark.parametrize("name", ["", "../a", "_a", "a.b", "a" * 61])
def test_a_bad_name_is_refused(tmp_path, name):
    with pytest.raises(CartbuildError, match="cannot name a scenario"):
        save_recording(recording(), str(tmp_path), name)


def test_a_recording_that_is_too_long_to_read_is_not_saved(tmp_path):
    step = ScenarioStep(0, "release".ljust(LARGEST_SCENARIO), "release")
    with pytest.raises(CartbuildError, match="record fewer drags"):
        save_recording(recording(step), str(tmp_path), "a")
    assert snapshot(tmp_path) == {}
