"""Large strings from a library's buffer. Each failing size ended the app on the firmware's heap."""

import pytest

from tests.simulator.support import App

REP, CONCAT = "('z'):rep(%d)", "table.concat(rows, '', 1, %d // 1000)"


def warnings(tables, frame, ms=100):
    app = App(f"""local kept, rows, n, text = {{}}, {{}}, 0
        function init()
          for i = 1, 600 do rows[i] = rows[1] or ("p"):rep(1000) end
          for i = 1, {tables} do kept[i] = {{ x = i, y = i }} end
        end
        function update() n = n + 1 {frame} end""")
    return app.wait(ms).findings


@pytest.mark.parametrize(
    ("tables", "frame", "failing", "sound"),
    [
        (250, f"text = {REP}", 500_000, 400_000),
        (2500, f"text = {REP}", 400_000, 300_000),
        (5400, f"text = {REP}", 300_000, 150_000),
        (5400, f"local passing = {REP}", 400_000, 250_000),
        (2500, f"local passing = {CONCAT}", 400_000, 300_000),
        (2500, "text = ('z'):rep(%d + n * 500)", 250_000, 100_000),
    ],
)
def test_the_room_needed_depends_on_the_buffer_and_on_what_is_kept(tables, frame, failing, sound):
    assert warnings(tables, frame % failing) == [("heap-gaps", 6)]
    assert warnings(tables, frame % sound) == []


def test_a_file_is_read_into_a_buffer_too():
    read = "collectgarbage() text = assets.data '%s'"
    assert warnings(5800, read % "large.bin") == [("heap-gaps", 6)]
    assert warnings(2500, read % "large.bin") == []
    assert warnings(5800, read % "note.txt") == []


def test_strings_that_are_kept_or_few_leave_no_gaps():
    assert warnings(250, f"if n <= 4 then kept[-n] = {REP % 300_000} end") == []
    assert warnings(250, f"if n <= 2 then text = {REP % 500_000} end") == []
    assert warnings(250, f"if n <= 3 then text = {REP % 500_000} end") == [("heap-gaps", 6)]


def test_three_ever_larger_strings_count_as_growth_and_two_do_not():
    frame = "if n <= 3 then text = ('z'):rep(300000 + 500 * math.min(n, %d)) end"
    assert warnings(250, frame % 3) == [("heap-gaps", 6)]
    assert warnings(250, frame % 2) == []
