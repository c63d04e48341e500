"""What tests and the player ask of the device: its buttons, its gauges and its EXIT."""

import pytest

from tests.simulator.support import in_init

BUTTON = "local b = ui.button { input = 'a', text = 'A', rect = { 100, 100, 40, 20 } } "


def reach(app):
    (target,) = (each for each in app.device.targets() if each.input)
    return app.device.reach(target.number)


@pytest.mark.parametrize(
    ("cover", "point"),
    [
        ("0, 0, 5, 5", (120, 110)),
        ("101, 90, 99, 99", (100, 110)),
        ("90, 90, 49, 99", (139, 110)),
        ("90, 101, 99, 99", (120, 100)),
        ("90, 90, 99, 29", (120, 119)),
        ("100, 100, 40, 20", None),
    ],
)
def test_a_partly_covered_button_is_reached_at_an_edge(cover, point):
    assert reach(in_init(BUTTON + f"ui.container {{ rect = {{ {cover} }} }}")) == point


def test_a_button_is_scrolled_into_view():
    app = in_init("""local box = ui.container { rect = { 0, 0, 144, 144 } }
        ui.button { parent = box, input = 'a', rect = { 0, 280, 40, 20 } }""")
    assert reach(app) == (42, 112)


def test_targets_have_their_line_and_leave_out_hidden_buttons():
    app = in_init("\n" + BUTTON + "ui.button { hidden = true } ui.label {}")
    assert [each[1:] for each in app.device.targets()] == [
        ("EXIT", "", True, "", None),
        ("A", "a", True, "main.lua", 2),
    ]


def test_exit_acts_on_a_click_and_the_gauges_keep_their_peaks():
    app = in_init(
        "ui.delete(ui.label { text = 'abc' }) ui.patch(ui.button { text = 'abc' }, { text = 'a' })"
    )
    assert app.press(700, 30).device.state == "running"
    assert app.device.gauges()[2][1:3] == (649, 651)
    assert app.release().device.state == "closed"
    assert app.device.gauges()[2][1:3] == (0, 651)
    assert app.device.scene() == []
