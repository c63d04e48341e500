"""Details of drawing that come from LVGL's default theme."""

from tests.simulator.support import in_init


def test_a_containers_border_is_drawn_over_its_children():
    app = in_init(
        "ui.button { parent = ui.container { rect = { 0, 0, 200, 200 } }, "
        "rect = { 0, 0, 99, 400 } }"
    )
    assert app.pixels((50, 197), (50, 198)) == [(0x21, 0x96, 0xF3), (0xE0, 0xE0, 0xE0)]


def shapes(app):
    """Return the app's shapes, without the three of the EXIT button."""
    return app.device.scene()[3:]


def test_a_buttons_shadow_fill_border_and_centred_caption():
    shadow, fill, border, caption = shapes(
        in_init("""ui.button { rect = { 10, 20, 100, 60 }, text = "A", opacity = 51,
            style = { radius = 40, text = 7, border = { width = 3, color = 9 } } }""")
    )
    assert (shadow.rect, shadow.hole, shadow.alpha) == ((10, 22, 100, 60), fill.rect, 25)
    assert (fill.rect, fill.radius, fill.alpha) == ((10, 20, 100, 60), 30, 51)
    assert (border.hole, border.hole_radius, border.colour) == ((13, 23, 94, 54), 27, 9)
    x, y, width, height = caption.rect
    assert (x + width // 2, y + height // 2, caption.colour) == (60, 50, 7)


def test_a_released_button_waits_70_ms_and_then_rises_in_80():
    app = in_init("ui.button { rect = { 10, 20, 100, 60 } }").press(50, 50, ms=100).release(10)
    widths = [shapes(app.wait(ms))[1].rect.width for ms in (70, 40, 40)]
    assert widths == [104, 102, 100]


def test_the_washes_of_nested_buttons_add_up():
    inner = """ui.button { enabled = %s, style = { bg = 0 }, rect = { 0, 0, 20, 20 },
        parent = ui.button { enabled = %s } }"""
    states = ("true", "true"), ("false", "true"), ("true", "false"), ("false", "false")
    greys = [shapes(in_init(inner % each))[-1].colour & 255 for each in states]
    assert greys == [0, 111, 111, 167]  # none, a half, a half and three quarters of 0xE0


def test_only_the_lines_that_show_are_drawn():
    app = in_init(r"""local box = ui.container { rect = { 0, 0, 200, 60 } }
        ui.label { parent = box, text = "a\nb\nc\nd\ne\nf", rect = { 0, -52, 100, 300 } }""")
    (text,) = (each for each in shapes(app) if hasattr(each, "lines"))
    # Lines are 25 pixels high and start at -30, and the container ends at 60.
    assert (text.rect.y, [line for line, _ in text.lines]) == (-5, ["b", "c", "d"])


def test_a_scroll_bar_is_opaque_only_while_it_is_dragged():
    app = in_init("ui.label { parent = ui.container {}, rect = { 0, 0, 10, 300 } }")
    assert shapes(app)[-2].alpha == 102
    assert shapes(app.press(50, 50).press(50, 30))[-2].alpha == 255
