"""The smoke run: tap each button, let time pass, and leave."""

from collections import Counter

from cartbuild.core.report.diagnostics import quote
from cartbuild.simulator.records import Target
from cartbuild.simulator.testing.run import TestRun

_SHORTEST_MS, _LONGEST_MS = 15_000, 300_000
_PAUSE_MS, _TREND_MS = 500, 5000
_MOST_TAPS = 600
_Key = tuple[str, int]  # a button's input, and how many before it have the same


def smoke(run: TestRun) -> None:
    explorer = _Explorer(run)
    run.wait(_PAUSE_MS)
    explorer.explore_for(_SHORTEST_MS - _TREND_MS - _PAUSE_MS)
    # A leak that would fill a memory within a few minutes is followed until it does.
    while not run.has_failed:
        before = run.gauges
        explorer.explore_for(_TREND_MS)
        periods = (_LONGEST_MS - run.device.now) // _TREND_MS
        if not any(
            new.now + (new.now - old.now) * periods > new.limit and periods > 0
            for old, new in zip(before, run.gauges, strict=False)
        ):
            break
    explorer.go_back_for_the_rest()
    run.stop()
    explorer.explain_any_error()


class _Explorer:
    def __init__(self, run: TestRun) -> None:
        self._run, self._device = run, run.device
        self._route: list[_Key] = []  # the taps since the app started
        self._routes: dict[_Key, list[_Key]] = {}  # those that first led to each button
        self._tapped: set[_Key] = set()
        self._captions: dict[_Key, str] = {}

    def explore_for(self, ms: int) -> None:
        end = self._device.now + ms
        while self._device.now < end and not self._run.has_failed:
            if self._device.state != "running" and self._route:  # a tap ended it
                self._start_again()
            self._tap_all_new()
            self._run.wait(max(0, min(_PAUSE_MS, end - self._device.now)))

    def go_back_for_the_rest(self) -> None:
        """Buttons that another tap took away, as a menu's are."""
        while self._can_go_on and (left := [k for k in self._routes if k not in self._tapped]):
            self._start_again()
            for key in [*self._routes[left[0]], left[0]]:
                if key not in self._buttons():
                    self._run.wait(_PAUSE_MS)
                self._tap(key, self._buttons().get(key))
            self._tapped.add(left[0])
            self._tap_all_new()
            self._run.wait(_PAUSE_MS)

    def explain_any_error(self) -> None:
        taps = ", ".join(quote(self._captions[key]) for key in self._route[-8:])
        earlier = "..., " if len(self._route) > 8 else ""
        after = f"\n    after the smoke run tapped {earlier}{taps}" if taps else ""
        self._run.diagnostics = [
            each._replace(message=each.message + after) if each.severity == "error" else each
            for each in self._run.diagnostics
        ]

    @property
    def _can_go_on(self) -> bool:
        return not self._run.has_failed and self._run.taps < _MOST_TAPS

    def _start_again(self) -> None:
        self._device.start()
        self._route = []
        self._run.wait(_PAUSE_MS)

    def _tap_all_new(self) -> None:
        while self._can_go_on and any(
            self._tap(key, button)
            for key, button in self._buttons().items()
            if key not in self._tapped
        ):
            pass

    def _tap(self, key: _Key, button: Target | None) -> bool:
        if not button or not self._can_go_on or not (point := self._device.reach(button)):
            return False
        self._tapped.add(key)
        self._route.append(key)
        self._captions[key] = button.caption or button.input
        self._run.tap(*point)
        return True

    def _buttons(self) -> dict[_Key, Target]:
        found, seen = {}, Counter[str]()
        for button in self._device.buttons():
            key = button.input, seen[button.input]
            seen[button.input] += 1
            if button.input and button.enabled:
                found[key] = button
                if key not in self._routes and len(self._routes) < _MOST_TAPS:
                    self._routes[key] = list(self._route)
        return found
