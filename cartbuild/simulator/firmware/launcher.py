"""The two screens that the launcher puts up for an app. Each has one button, which leaves it."""

from cartbuild.simulator.display.shapes import SCREEN, Rect
from cartbuild.simulator.firmware.widgets import Widget, add_child

EXIT = Rect(688, 16, 96, 42)


def blank_screen() -> Widget:
    return Widget("screen", None, SCREEN)


def app_screen() -> Widget:
    screen = blank_screen()
    _add_button(screen, EXIT, "EXIT").radius = 4
    return screen


def error_screen(app: str, stage: str, message: str) -> Widget:
    screen = blank_screen()
    _add_button(screen, Rect(596, 412, 180, 44), "返回 Launcher")
    add_child(screen, "label", Rect(24, 24, 700, 25)).text = "应用启动失败"
    details = add_child(screen, "label", Rect(24, 76, 700, 404))
    details.text = f"App: {app}\nError stage: {stage}\n{message}"
    return screen


def _add_button(screen: Widget, rect: Rect, caption: str) -> Widget:
    button = add_child(screen, "button", rect)
    button.text, button.fill = caption, 0
    return button
