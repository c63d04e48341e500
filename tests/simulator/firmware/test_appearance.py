"""Details of drawing that come from LVGL's default theme."""

from tests.simulator.support import in_init


def test_a_containers_border_is_drawn_over_its_children():
    app = in_init(
        "ui.button { parent = ui.container { rect = { 0, 0, 200, 200 } }, "
        "rect = { 0, 0, 99, 400 } }"
    )
    assert app.pixels((50, 197), (50, 198)) == [(0x21, 0x96, 0xF3), (0xE0, 0xE0, 0xE0)]
