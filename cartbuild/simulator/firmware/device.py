"""The device from the outside: time passes, a finger touches, and the screen shows."""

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

_TURN_MS = 5  # the firmware's main loop: the panel and the screen on even turns, Lua on odd ones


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
        self._past_rate: FrameRate | None = None  # of the starts that are over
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
        buttons = (each.widget for each in placed(self._screen) if each.widget.kind == "button")
        return [
            Target(each.number, each.text, each.input, each.enabled, *_origin(each))
            for each in buttons
        ]

    def reach(self, number: int) -> tuple[int, int] | None:
        """Scroll a button into view, and give a point where a finger would find it."""
        if self._app:
            self._app.ui.lay_out()
        button = next((e for e in self._screen.descendants() if e.number == number), None)
        for container, axis, position in to_reveal(button) if button else ():
            container.scroll[axis] = position
        for area in (each.area for each in placed(self._screen) if each.widget is button):
            xs = area.x + area.width // 2, area.x, area.x + area.width - 1
            ys = area.y + area.height // 2, area.y, area.y + area.height - 1
            points = ((x, y) for y in ys for x in xs)
            return next((at for at in points if widget_at(self._screen, *at) is button), None)
        return None

    def gauges(self) -> list[Gauge]:
        """Return the use of each memory. A peak may be from an earlier start."""
        figures = [(0, 0)] * 3
        if app := self._app:
            heap = app.context.heap
            figures = [(min(heap.now, heap.limit), app.calls.heap_watch.peak)]
            figures += [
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
        past, rate = self._past_rate, self._app.ui.frame_rate.rate if self._app else None
        if past and rate:
            return FrameRate(rate.now, min(rate.slowest, past.slowest))
        return rate or past

    def _between_ticks(self) -> None:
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
        if widget.parent is self._screen:
            self._is_leaving |= event == "clicked"
        elif widget.input and self._app:
            self._app.post(widget, event)

    def _show_any_fault(self, app: App) -> None:
        if app.fault:
            self._close("failed")
            cart_id = self._board.launch.cart_id
            name = f"{cart_id:016X}" if cart_id and app.fault.stage != "load" else "0:/cart.bin"
            self._screen = launcher.error_screen(name, *app.fault)

    def _close(self, state: State) -> None:
        if self._app:
            self._app.close()
            self.gauges()
            self._past_rate = self.frame_rate()
        self._app, self.state, self._is_leaving = None, state, False
        for widget in self._screen.descendants():
            widget.alive = False
        self._screen = launcher.blank_screen() if state == "closed" else launcher.app_screen()


def _origin(widget: Widget) -> tuple[str, int | None]:
    return widget.place[0][:2] if widget.place else ("", None)
