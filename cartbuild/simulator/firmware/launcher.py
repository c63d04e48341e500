"""The screens that the device's launcher shows behind an app, and after an app has failed."""

from cartbuild.simulator.display.shapes import SCREEN, Rect
from cartbuild.simulator.firmware.widgets import Widget, add_child

EXIT = Rect(688, 16, 96, 42)


def blank_screen() -> Widget:
    """Return a screen with no widgets."""
    return Widget("screen", None, SCREEN)


def app_screen() -> Widget:
    """Return the screen on which an app starts, which has only the EXIT button."""
    screen = blank_screen()
    _add_button(screen, EXIT, "EXIT").radius = 4
    return screen


def error_screen(app: str, stage: str, message: str) -> Widget:
    """Return the screen that shows an app's uncaught error, with a button to leave it."""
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
