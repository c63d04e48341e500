"""What a run collects from the device."""

from cartbuild.simulator.testing import run


def test_an_app_that_prints_too_much_is_stopped_with_one_error(check, monkeypatch):
    monkeypatch.setattr(run, "_LARGEST_LOG", 10_000)
    result = check("function update() print(1) end", scenario="wait 9000", status=1)
    assert result.err.count("prints too much") == 1
    assert "s.scenario (2.0 s" in result.out
