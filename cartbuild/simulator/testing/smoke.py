"""The smoke run: test an app that has no scenario, by tapping every button that can be reached.

It taps each new button as it appears, and then repeats the taps to find memory leaks. Last, it
restarts the app to reach the buttons that it missed, such as the other items of a menu.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cartbuild.core.report.diagnostics import Diagnostic, plural, quote, some_of
from cartbuild.core.report.sizes import format_size
from cartbuild.simulator.records import Gauge, Target
from cartbuild.simulator.testing.run import Result, TestRun

_SHORTEST_MS = 15_000
_LONGEST_MS = 300_000
_PAUSE_MS = 500  # between two searches for new buttons
_TRANSITION_MS = 3000  # how long the app may take to show its next screen
_TREND_MS = 5000  # the period over which the growth of a memory is measured
_MOST_BUTTONS = 600
_MOST_CAPTIONS = 12  # that are told apart among the buttons with one input
_SHORTEST_ROUND = 10  # taps
_FEWEST_REPEATS = 30  # taps, in all the rounds together
_MOST_REPEATS = 2000
_ROUNDS_TO_BE_SURE = 4  # that memory is leaking, and is not a cache being filled
_MOST_NAMED_TAPS = 8  # in an error message


class _Key(NamedTuple):
    """The identity of a button, which stays the same when the app makes its screen again."""

    input: str
    caption: str  # as it was first seen, without its digits
    twins: int  # how many such buttons come before it on the screen


class _Step(NamedTuple):
    """One tap on a route. A route is the list of taps since the app started."""

    key: _Key
    after_ms: int  # how long the button took to appear, after the previous tap or the start


class _Loss(NamedTuple):
    """The growth of one memory in a round of taps."""

    memory: Gauge
    size: int


def smoke(run: TestRun) -> Result:
    """Do the smoke run on an app that has just started, and close the app."""
    explorer = _Explorer(run)
    run.wait(_PAUSE_MS)
    while explorer.explore_for(_TREND_MS):
        pass
    explorer.repeat_taps()
    # A leak that would fill a memory within a few minutes is followed until it does.
    while not run.has_failed and run.device.now < _LONGEST_MS:
        before = run.gauges
        is_busy = explorer.explore_for(max(_TREND_MS, _SHORTEST_MS - run.device.now))
        periods = (_LONGEST_MS - run.device.now) // _TREND_MS
        if not is_busy and not _would_fill(before, run.gauges, periods):
            break
    if explorer.go_back_for_the_rest():
        explorer.repeat_taps()
    run.stop()
    return explorer.result()


def _would_fill(before: Sequence[Gauge], after: Sequence[Gauge], periods: int) -> bool:
    """Tell whether a memory would be full after growing like this for `periods` more periods."""
    pairs = zip(before, after, strict=False)
    return any(new.now + (new.now - old.now) * periods > new.limit for old, new in pairs)


def _losses(before: Sequence[Gauge], after: Sequence[Gauge]) -> list[_Loss]:
    """Return how much the memories for pictures and widgets have grown, where they have."""
    losses = []
    for old, new in zip(before, after, strict=True):
        if new.name != "heap" and new.now > old.now:
            losses.append(_Loss(new, new.now - old.now))
    return losses


class _Explorer:
    """Taps an app's buttons, and remembers which it has seen and how to get back to each."""

    def __init__(self, run: TestRun) -> None:
        self._run = run
        self._device = run.device
        self._keys: dict[int, _Key] = {}  # by the widget's number
        self._captions: defaultdict[str, set[str]] = defaultdict(set)  # by input
        self._seen: dict[_Key, Target] = {}
        self._route: list[_Step] = []  # the taps since the app started
        # For each button that has been enabled, the route that ends with a tap on it.
        self._routes: dict[_Key, list[_Step]] = {}
        self._tapped_at: dict[_Key, int] = {}  # the time of each button's last tap
        # Buttons that close or restart the app. That frees all memory, which would hide a leak.
        self._closers: set[_Key] = set()
        self._last_tap_at = 0
        self._repeats = 0  # the number of taps in all rounds so far

    def explore_for(self, ms: int) -> bool:
        """Tap each new button as it appears. Return whether it is worth going on.

        It is if a new button appeared in the second half of the time.
        """
        end = self._device.now + ms
        is_busy = False
        while self._device.now < end and not self._run.has_failed:
            if self._device.state != "running" and self._route:  # a tap ended the app
                self._start_again()
            if self._tap_all_new() and self._device.now > end - ms // 2:
                is_busy = True
            self._run.wait(max(0, min(_PAUSE_MS, end - self._device.now)))
        return is_busy and self._device.now < _LONGEST_MS

    def repeat_taps(self) -> None:
        """Tap the buttons again, in rounds, because a screen may leak memory on each visit."""
        earlier_repeats = self._repeats
        losing_rounds = 0
        while self._routes and not self._run.has_failed and self._repeats < _MOST_REPEATS:
            before = self._run.gauges
            taps = self._tap_each_again()
            if not taps:
                return
            self._repeats += taps
            losses = _losses(before, self._run.gauges)
            if losses:
                losing_rounds += 1
            else:
                losing_rounds = 0
            rounds_left = (_MOST_REPEATS - self._repeats) // taps
            if _would_fill(before, self._run.gauges, rounds_left):
                continue  # until it is full, which shows the line at fault
            if losing_rounds >= _ROUNDS_TO_BE_SURE:
                self._note_loss(losses[0], taps)
                return
            if not losses and self._repeats - earlier_repeats >= _FEWEST_REPEATS:
                return

    def go_back_for_the_rest(self) -> bool:
        """Restart the app to reach each button that disappeared before it could be tapped.

        A menu's other buttons disappear like that when one is tapped. Return whether any was
        reached.
        """
        before = len(self._tapped_at)
        given_up: set[_Key] = set()
        deadline = self._device.now + _LONGEST_MS
        while not self._run.has_failed and self._device.now < deadline:
            left = [
                key for key in self._routes if key not in self._tapped_at and key not in given_up
            ]
            if not left:
                break
            count = len(self._tapped_at)
            route = self._routes[left[0]]
            self._start_again()
            for step in route:
                self._tap_when_there(step)
            while self.explore_for(_TRANSITION_MS):
                pass
            given_up.add(left[0])
            if len(self._tapped_at) == count:  # the same route would fail for the others too
                given_up.update(key for key in left if self._routes[key][:-1] == route[:-1])
        return len(self._tapped_at) > before

    def result(self) -> Result:
        """Return the result of the run. Each error also lists the taps that led to it."""
        diagnostics = []
        for each in self._run.diagnostics:
            if each.severity == "error" and self._route:
                after = f"after the smoke run tapped {self._describe_route()}"
                each = each._replace(message=f"{each.message}\n    {after}")
            diagnostics.append(each)
        if not self._run.has_failed:
            diagnostics += self._notes_of_untapped()
        buttons = len(self._tapped_at), len(self._seen)
        return self._run.result("smoke run")._replace(diagnostics=diagnostics, buttons=buttons)

    def _describe_route(self) -> str:
        """Name the buttons that were tapped last."""
        names = [quote(_name(self._seen[step.key])) for step in self._route[-_MOST_NAMED_TAPS:]]
        if len(self._route) > _MOST_NAMED_TAPS:
            names.insert(0, "...")
        return ", ".join(names)

    def _notes_of_untapped(self) -> Iterator[Diagnostic]:
        """Report the buttons that were never tapped, at the lines that made them."""
        groups = defaultdict(list)
        for key, button in self._seen.items():
            if key in self._tapped_at:
                continue
            why = "disabled"
            if key in self._routes:
                why = "covered, off the screen or gone"
            groups[button.file, button.line, why].append(_name(button))
        for (script, line, why), names in groups.items():
            path = self._run.file
            if script:
                path = self._device.source_path(script)
            fact = f"the smoke run could not tap {some_of(names)} ({why}); a scenario may get there"
            yield Diagnostic("note", path, fact, line)

    def _note_loss(self, loss: _Loss, taps: int) -> None:
        """Report a leak that is too slow to follow until its memory is full."""
        fact = f"the app loses {format_size(loss.size)} of its memory for {loss.memory.name}"
        end = f"which would run out after about {loss.memory.limit // loss.size * taps:,} taps"
        fix = "make each screen's widgets once, then hide and show them"
        message = f"{fact} in every {plural(taps, 'tap')}, {end}; {fix}"
        self._run.diagnostics.append(Diagnostic("note", self._run.file, message))

    def _start_again(self) -> None:
        """Restart the app, and begin a new route."""
        self._device.start()
        self._route = []
        self._last_tap_at = self._device.now
        self._run.wait(_PAUSE_MS)

    def _tap_all_new(self) -> bool:
        """Tap buttons that have never been tapped, while there are any. Return whether any was."""
        before = len(self._tapped_at)
        while self._tap_one_new():
            pass
        return len(self._tapped_at) > before

    def _tap_one_new(self) -> bool:
        for key, button in self._buttons().items():
            if key not in self._tapped_at and self._tap(key, button):
                return True
        return False

    def _tap_each_again(self) -> int:
        """Do one round of taps, which goes on until every button had its turn. Count the taps."""
        seen: set[_Key] = set()
        tried: set[_Key] = set()
        taps = idle_ms = 0
        most_taps = max(3 * len(self._seen), _SHORTEST_ROUND)
        while taps < most_taps and idle_ms < _TRANSITION_MS:
            if taps >= _SHORTEST_ROUND and seen <= tried:
                break
            buttons = self._repeatable_buttons()
            seen.update(buttons)
            if keys := self._tap_longest_waiting(buttons):
                tried.update(keys)
                seen.update(self._repeatable_buttons())
                taps += 1
                idle_ms = 0
            elif self._run.has_failed or self._device.state != "running":
                break
            else:
                self._run.wait(_PAUSE_MS)
                idle_ms += _PAUSE_MS
        return taps

    def _repeatable_buttons(self) -> dict[_Key, Target]:
        return {key: button for key, button in self._buttons().items() if key not in self._closers}

    def _tap_longest_waiting(self, buttons: dict[_Key, Target]) -> list[_Key]:
        """Tap the reachable button that has waited longest.

        Return it with the unreachable ones that were tried first, or nothing if none was tapped.
        """
        tried = []
        for key in sorted(buttons, key=lambda each: self._tapped_at.get(each, -1)):
            tried.append(key)
            if self._tap(key, buttons[key]):
                return tried
        return []

    def _tap_when_there(self, step: _Step) -> None:
        """Wait for the button of a route's step, and tap it. Give up if it does not appear."""
        end = self._last_tap_at + step.after_ms + _TRANSITION_MS
        while not self._tap(step.key, self._buttons().get(step.key)):
            if self._device.now >= end or self._device.state != "running":
                return
            self._run.wait(_PAUSE_MS // 5)

    def _tap(self, key: _Key, button: Target | None) -> bool:
        """Tap a button, unless it is absent or cannot be reached. Return whether it was tapped."""
        if not button or self._run.has_failed:
            return False
        point = self._device.reach(button)
        if not point:
            return False
        starts = self._device.starts
        self._route.append(_Step(key, self._device.now - self._last_tap_at))
        self._run.tap(*point)
        self._tapped_at[key] = self._last_tap_at = self._device.now
        if self._device.state != "running" or self._device.starts != starts:
            self._closers.add(key)
        return True

    def _buttons(self) -> dict[_Key, Target]:
        """Return the enabled buttons that have an input, and remember the route to each new one."""
        enabled: dict[_Key, Target] = {}
        for key, button in self._identify_buttons():
            if key not in self._seen and len(self._seen) >= _MOST_BUTTONS:
                continue
            self._seen.setdefault(key, button)
            if button.enabled:
                enabled[key] = button
                if key not in self._routes:
                    step = _Step(key, self._device.now - self._last_tap_at)
                    self._routes[key] = [*self._route, step]
        return enabled

    def _identify_buttons(self) -> Iterator[tuple[_Key, Target]]:
        """Yield each button that has an input, with its key. A widget keeps its first key."""
        twins: Counter[tuple[str, str]] = Counter()
        for button in self._device.buttons():
            if not button.input:
                continue
            key = self._keys.get(button.number)
            if key is None:
                caption = self._plain_caption(button)
                key = _Key(button.input, caption, twins[button.input, caption])
                self._keys[button.number] = key
            twins[button.input, key.caption] += 1
            yield key, button

    def _plain_caption(self, button: Target) -> str:
        """Return the caption for a button's key: without digits, or "" after too many captions.

        Otherwise a quiz that makes up its answers would have an endless number of new buttons.
        """
        caption = re.sub(r"\d", "", button.caption)
        known = self._captions[button.input]
        if caption not in known and len(known) >= _MOST_CAPTIONS:
            return ""
        known.add(caption)
        return caption


def _name(button: Target) -> str:
    return button.caption or button.input
