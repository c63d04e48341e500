"""The device as seen from outside: let time pass, touch the panel, and read the screen."""

from cartbuild.simulator.display.shapes import SCREEN, Shape
from cartbuild.simulator.firmware import launcher
from cartbuild.simulator.firmware.app import App
from cartbuild.simulator.firmware.appearance import draw_screen
from cartbuild.simulator.firmware.board import Board
from cartbuild.simulator.firmware.scrolling import to_reveal
from cartbuild.simulator.firmware.silent_mistakes import LOOK_EVERY_MS
from cartbuild.simulator.firmware.touch import TouchPanel
from cartbuild.simulator.firmware.widgets import Widget, add_child, placed, widget_at
from cartbuild.simulator.records import FrameRate, Gauge, State, Target
from cartbuild.xhgc.device.figures import WIDGET_MEMORY

# One turn of the firmware's main loop. Even turns read the panel and draw. Odd turns run Lua, and
# are called ticks.
_TURN_MS = 5


class Device:
    """The firmware's main loop, with the launcher and the app that it has started."""

    def __init__(self, board: Board) -> None:
        self.state: State = "closed"
        self.starts = 0
        self._board = board
        self._app: App | None = None
        self._screen = launcher.blank_screen()
        self._touch = TouchPanel(self._on_touch)
        self._is_leaving = False  # the launcher's button has been clicked
        self._past_rate: FrameRate | None = None  # over the app's earlier starts
        profile = board.launch.profile
        self._gauges = [
            Gauge("heap", 0, 0, profile.lua_heap_bytes),
            Gauge("pictures", 0, 0, profile.image_memory_bytes),
            Gauge("widgets", 0, 0, WIDGET_MEMORY),
        ]

    def start(self) -> None:
        """Start the app from the launcher, or start it again."""
        self._close("running")
        self.starts += 1
        self._app = App(self._board, add_child(self._screen, "root", SCREEN))
        self._app.start()
        self._show_any_fault(self._app)

    def stop(self) -> None:
        """Close the app, as EXIT does."""
        self._close("closed")

    def advance(self, ms: int) -> None:
        """Let time pass."""
        board, end = self._board, self._board.now + ms
        for now in range((board.now // _TURN_MS + 1) * _TURN_MS, end + 1, _TURN_MS):
            board.now = now
            if now % (2 * _TURN_MS) == 0:
                self._between_ticks()
            elif self._app:
                self._app.tick()
                self._show_any_fault(self._app)
        board.now = end

    def touch(self, finger: tuple[int, int] | None) -> None:
        """Put the finger at a point, or lift it."""
        self._touch.finger = finger

    def scene(self) -> list[Shape]:
        """Return what is on the screen."""
        return draw_screen(self._screen, self._board.now, self._touch.scrolled)

    def targets(self) -> list[Target]:
        """Return the buttons that are not hidden."""
        return [
            _target(each.widget) for each in placed(self._screen) if each.widget.kind == "button"
        ]

    def reach(self, number: int) -> tuple[int, int] | None:
        """Scroll a button into view, and return a point at which a finger would touch it."""
        if self._app:
            self._app.ui.lay_out()
        button = next((each for each in self._screen.descendants() if each.number == number), None)
        if button is None:
            return None
        for container, axis, position in to_reveal(button):
            container.scroll[axis] = position
        area = next((each.area for each in placed(self._screen) if each.widget is button), None)
        if area is None:
            return None
        # Try its centre first, and then its edges and corners.
        for y in (area.y + area.height // 2, area.y, area.y + area.height - 1):
            for x in (area.x + area.width // 2, area.x, area.x + area.width - 1):
                if widget_at(self._screen, x, y) is button:
                    return x, y
        return None

    def gauges(self) -> list[Gauge]:
        """Return the use of each memory. A peak may be from an earlier start."""
        figures = [(0, 0)] * len(self._gauges)  # the use now, and the peak
        if app := self._app:
            heap = app.context.heap
            figures = [
                (min(heap.now, heap.limit), app.calls.heap_watch.peak),
                (app.assets.memory.used, app.assets.memory.used),
                (app.ui.memory.used, app.ui.memory.peak),
            ]
        self._gauges = [
            gauge._replace(now=now, peak=max(gauge.peak, peak))
            for gauge, (now, peak) in zip(self._gauges, figures, strict=True)
        ]
        return self._gauges

    def frame_rate(self) -> FrameRate | None:
        """Return the estimate for a board. Its slowest second may be from an earlier start."""
        past = self._past_rate
        rate = self._app.ui.frame_rate.rate if self._app else None
        if past and rate:
            return FrameRate(rate.now, min(rate.slowest, past.slowest))
        return rate or past

    def _between_ticks(self) -> None:
        """Read the panel, draw the screen, and close or restart the app if that was requested."""
        if self._app:
            self._app.ui.frame_rate.end_tick()
        scrolled = self._touch.read(self._screen, self._board.now)
        if self._app:
            for container in scrolled:
                self._app.ui.frame_rate.see_scrolling(container)
            self._app.ui.lay_out()
            self._app.ui.memory.draw()
        if self._is_leaving:
            self.stop()
        elif app := self._app:
            if app.context.request == "restart":
                self.start()
            elif app.context.request == "exit":
                self._close("exited")
            elif self._board.now % LOOK_EVERY_MS == 0:
                app.checks.look()
                app.assets.memory.check()

    def _on_touch(self, widget: Widget, event: str) -> None:
        if widget.parent is self._screen:  # the launcher's own button
            if event == "clicked":
                self._is_leaving = True
        elif widget.input and self._app:
            self._app.post(widget, event)

    def _show_any_fault(self, app: App) -> None:
        """Close the app and show the error screen, if the app has failed."""
        if not app.fault:
            return
        self._close("failed")
        cart_id = self._board.launch.cart_id
        name = "0:/cart.bin"
        if cart_id and app.fault.stage != "load":
            name = f"{cart_id:016X}"
        self._screen = launcher.error_screen(name, app.fault.stage, app.fault.message)

    def _close(self, state: State) -> None:
        """Close the app if one is running, and go to `state` with a new screen."""
        if self._app:
            self._app.close()
            self.gauges()  # records the app's peaks
            self._past_rate = self.frame_rate()
        self._app = None
        self.state = state
        self._is_leaving = False
        for widget in self._screen.descendants():
            widget.alive = False
        self._screen = launcher.blank_screen() if state == "closed" else launcher.app_screen()


def _target(button: Widget) -> Target:
    """Describe a button, with the line that made it."""
    target = Target(button.number, button.text, button.input, button.enabled, file="", line=None)
    if not button.place:
        return target
    return target._replace(file=button.place[0].file, line=button.place[0].line)
