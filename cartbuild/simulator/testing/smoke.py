"""The smoke run: tap every button that can be reached, look for leaks, and leave."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cartbuild.core.report.diagnostics import Diagnostic, plural, quote, some_of
from cartbuild.core.report.sizes import format_size
from cartbuild.simulator.records import Gauge, Target
from cartbuild.simulator.testing.run import Result, TestRun

_SHORTEST_MS, _LONGEST_MS = 15_000, 300_000
_PAUSE_MS, _TRANSITION_MS, _TREND_MS = 500, 3000, 5000
_MOST_BUTTONS, _MOST_CAPTIONS = 600, 12  # the second, for buttons with one input
_SHORTEST_ROUND, _FEWEST_REPEATS, _MOST_REPEATS = 10, 30, 2000  # taps
_ROUNDS_TO_BE_SURE = 4  # that memory is being lost, and is not a cache being filled


class _Key(NamedTuple):
    """What makes a button the same one when its screen is made again."""

    input: str
    caption: str  # as it was first seen, less its digits
    twins: int  # how many such buttons come before it on the screen


class _Step(NamedTuple):
    key: _Key
    after_ms: int  # how long after the tap before it, or after the start, it was there


def smoke(run: TestRun) -> Result:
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
    pairs = zip(before, after, strict=False)
    return any(new.now + (new.now - old.now) * periods > new.limit for old, new in pairs)


class _Explorer:
    def __init__(self, run: TestRun) -> None:
        self._run, self._device = run, run.device
        self._keys: dict[int, _Key] = {}  # by the widget's number
        self._captions: defaultdict[str, set[str]] = defaultdict(set)  # by input
        self._seen: dict[_Key, Target] = {}
        self._route: list[_Step] = []  # the taps since the app started
        self._routes: dict[
            _Key, list[_Step]
        ] = {}  # to each button that was enabled, and then itself
        self._tapped_at: dict[_Key, int] = {}  # the last time
        self._closers: set[_Key] = set()  # they close the app or restart it, which frees all memory
        self._last_tap_at = self._repeats = 0

    def explore_for(self, ms: int) -> bool:
        """Tap each new button as it appears. Was there one in the second half of that time?"""
        end, is_busy = self._device.now + ms, False
        while self._device.now < end and not self._run.has_failed:
            if self._device.state != "running" and self._route:  # a tap ended it
                self._start_again()
            is_busy |= self._tap_all_new() and self._device.now > end - ms // 2
            self._run.wait(max(0, min(_PAUSE_MS, end - self._device.now)))
        return is_busy and self._device.now < _LONGEST_MS

    def repeat_taps(self) -> None:
        """Tap the buttons again, in rounds: a screen may lose memory on each visit."""
        start, losing_rounds = self._repeats, 0
        while self._routes and not self._run.has_failed and self._repeats < _MOST_REPEATS:
            before, taps = self._run.gauges, self._tap_each_again()
            if not taps:
                break
            pairs = zip(before, self._run.gauges, strict=True)
            lost = [new._replace(now=new.now - old.now) for old, new in pairs if new.name != "heap"]
            lost = [each for each in lost if each.now > 0]
            losing_rounds = losing_rounds + 1 if lost else 0
            self._repeats += taps
            if _would_fill(before, self._run.gauges, (_MOST_REPEATS - self._repeats) // taps):
                continue
            if losing_rounds >= _ROUNDS_TO_BE_SURE:
                return self._note_loss(lost[0], taps)
            if not lost and self._repeats - start >= _FEWEST_REPEATS:
                break
        return None

    def go_back_for_the_rest(self) -> bool:
        """For buttons that another tap took away, as a menu's are. Was any reached?"""
        before, given_up = len(self._tapped_at), set[_Key]()
        deadline = self._device.now + _LONGEST_MS
        while not self._run.has_failed and self._device.now < deadline:
            left = [key for key in self._routes if key not in {*self._tapped_at, *given_up}]
            if not left:
                break
            count, route = len(self._tapped_at), self._routes[left[0]]
            self._start_again()
            for step in route:
                self._tap_when_there(step)
            while self.explore_for(_TRANSITION_MS):
                pass
            given_up.add(left[0])
            if len(self._tapped_at) == count:  # the same way would fail again
                given_up.update(key for key in left if self._routes[key][:-1] == route[:-1])
        return len(self._tapped_at) > before

    def result(self) -> Result:
        names = [quote(_name(self._seen[step.key])) for step in self._route[-8:]]
        earlier = "..., " if len(self._route) > 8 else ""
        after = f"\n    after the smoke run tapped {earlier}{', '.join(names)}" if names else ""
        diagnostics = [
            each._replace(message=each.message + after) if each.severity == "error" else each
            for each in self._run.diagnostics
        ]
        diagnostics += () if self._run.has_failed else self._notes_of_untapped()
        buttons = len(self._tapped_at), len(self._seen)
        return self._run.result("smoke run")._replace(diagnostics=diagnostics, buttons=buttons)

    def _notes_of_untapped(self) -> Iterator[Diagnostic]:
        groups = defaultdict(list)
        for key, button in self._seen.items():
            if key not in self._tapped_at:
                why = "covered, off the screen or gone" if key in self._routes else "disabled"
                groups[button.file, button.line, why].append(_name(button))
        for (file, line, why), names in groups.items():
            fact = f"the smoke run could not tap {some_of(names)} ({why}); a scenario may get there"
            yield Diagnostic(
                "note", self._device.source_path(file) if file else self._run.file, fact, line
            )

    def _note_loss(self, lost: Gauge, taps: int) -> None:
        fact = f"the app loses {format_size(lost.now)} of its memory for {lost.name}"
        end = f"which would run out after about {lost.limit // lost.now * taps:,}"
        fix = "make each screen's widgets once, then hide and show them"
        message = f"{fact} in every {plural(taps, 'tap')}, {end}; {fix}"
        self._run.diagnostics.append(Diagnostic("note", self._run.file, message))

    def _start_again(self) -> None:
        self._device.start()
        self._route, self._last_tap_at = [], self._device.now
        self._run.wait(_PAUSE_MS)

    def _tap_all_new(self) -> bool:
        before = len(self._tapped_at)
        while any(
            self._tap(*each) for each in self._buttons().items() if each[0] not in self._tapped_at
        ):
            pass
        return len(self._tapped_at) > before

    def _tap_each_again(self) -> int:
        """One round, in which the button that has waited longest goes first. Gives its taps."""
        waiting, done, taps, idle = set[_Key](), set[_Key](), 0, 0
        longest = max(3 * len(self._seen), _SHORTEST_ROUND)
        while (
            (waiting - done or taps < _SHORTEST_ROUND) and taps < longest and idle < _TRANSITION_MS
        ):
            buttons = {
                key: each for key, each in self._buttons().items() if key not in self._closers
            }
            waiting.update(buttons)
            in_turn = sorted(buttons, key=lambda key: self._tapped_at.get(key, -1))
            if key := next((each for each in in_turn if self._tap(each, buttons[each])), None):
                done.update(in_turn[: in_turn.index(key) + 1])
                taps, idle = taps + 1, 0
                waiting.update(self._buttons().keys() - self._closers)
            elif self._run.has_failed or self._device.state != "running":
                break
            else:
                self._run.wait(_PAUSE_MS)
                idle += _PAUSE_MS
        return taps

    def _tap_when_there(self, step: _Step) -> None:
        end = self._last_tap_at + step.after_ms + _TRANSITION_MS
        while not self._tap(step.key, self._buttons().get(step.key)):
            if self._device.now >= end or self._device.state != "running":
                return
            self._run.wait(_PAUSE_MS // 5)

    def _tap(self, key: _Key, button: Target | None) -> bool:
        if not button or self._run.has_failed or not (point := self._device.reach(button)):
            return False
        starts = self._device.starts
        self._route.append(_Step(key, self._device.now - self._last_tap_at))
        self._run.tap(*point)
        self._tapped_at[key] = self._last_tap_at = self._device.now
        if self._device.state != "running" or self._device.starts != starts:
            self._closers.add(key)
        return True

    def _buttons(self) -> dict[_Key, Target]:
        """Those that are enabled, and have an input."""
        found: dict[_Key, Target] = {}
        twins = Counter[tuple[str, str]]()
        for button in (each for each in self._device.buttons() if each.input):
            key = self._keys.get(button.number)
            caption = key.caption if key else self._plain_caption(button)
            key = key or _Key(button.input, caption, twins[button.input, caption])
            twins[button.input, caption] += 1
            self._keys[button.number] = key
            if key in self._seen or len(self._seen) < _MOST_BUTTONS:
                self._seen.setdefault(key, button)
                if button.enabled:
                    found[key] = button
                if button.enabled and key not in self._routes:
                    self._routes[key] = [
                        *self._route,
                        _Step(key, self._device.now - self._last_tap_at),
                    ]
        return found

    def _plain_caption(self, button: Target) -> str:
        """A quiz with endless answers must not count as endless new buttons."""
        caption, known = re.sub(r"\d", "", button.caption), self._captions[button.input]
        if len(known) < _MOST_CAPTIONS:
            known.add(caption)
        return caption if caption in known else ""


def _name(button: Target) -> str:
    return button.caption or button.input
