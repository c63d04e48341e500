import time

import pytest

from cartbuild.xhgc.card.report import deploy_line, progress_lines
from cartbuild.xhgc.card.update import Deployed

DONE = Deployed([], is_mounted=True, written=2048)


@pytest.mark.parametrize(
    ("changes", "option", "line"),
    [
        ({"written": 0}, "", "sd is up to date"),
        ({"written": 0, "is_mounted": False}, "", "sd is up to date (no card is mounted there)"),
        ({"seconds": 0.9}, "-p", "Copied to sd (2 KiB written)"),
        (
            {"seconds": 1.0},
            "-p",
            "Copied to sd (2 KiB written in 1.0 s; -p would write only what changed)",
        ),
        ({"seconds": 2.0, "is_patch": True}, "", "Patched sd (2 KiB written in 2.0 s)"),
        (
            {"why_whole": "X", "is_mounted": False},
            "",
            "Copied to sd (2 KiB written; a whole copy, because X; no card is mounted there)",
        ),
    ],
)
def test_the_line_about_a_deploy(changes, option, line):
    assert deploy_line(DONE._replace(**changes), "sd", option) == line


@pytest.mark.parametrize(("are_kept", "seconds"), [(True, [1, 6]), (False, [1, 2, 3, 4, 5, 6, 7])])
def test_progress_starts_after_a_second_and_is_rare_in_a_log(monkeypatch, are_kept, seconds):
    lines = []
    monkeypatch.setattr(time, "monotonic", lambda: 0)
    progress = progress_lines("sd", lines.append, are_kept)
    for now in range(9):
        monkeypatch.setattr(time, "monotonic", lambda now=now: now)
        progress(now << 20, 8 << 20)
    assert lines == [f"Writing to sd: {100 * n // 8}% ({n} MiB of 8 MiB)" for n in seconds]
