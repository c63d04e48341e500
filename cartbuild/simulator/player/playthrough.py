"""One start of an app: a scenario replayed at full speed, then real time. It is all recorded."""

import time
from collections import deque

from cartbuild.core.report.diagnostics import Diagnostic
from cartbuild.simulator.records import Line
from cartbuild.simulator.simulator import Simulator
from cartbuild.simulator.testing.playing import ScenarioPlayback
from cartbuild.simulator.testing.run import TestRun
from cartbuild.simulator.testing.scenario import LONGEST_WAIT, Scenario, ScenarioStep

FRAME_MS = 10  # the device reads its touch panel and calls `update` this often
EXPECT_SCREEN = ScenarioStep(0, "", "expect screen")  # its picture is named when it is saved
_LONGEST_CATCH_UP_MS = 100  # after a longer delay the app loses time, rather than race ahead
_LONGEST_REPLAYED_WAIT_MS = 1000
_REPLAY_SECONDS = 0.1  # at one go, so that the page's requests get a turn
Point = tuple[int, int]


class Playthrough:
    """The clock runs only while the app does, so time spent on an error screen is not replayed."""

    def __init__(self, simulator: Simulator, scenario: Scenario) -> None:
        self.simulator, self._scenario = simulator, scenario
        self._run = TestRun(scenario.path, simulator)
        self._playback = ScenarioPlayback(self._run, scenario)
        self._to_replay = deque(scenario.steps)
        self._played: list[ScenarioStep] = []
        self.screens: list[bytes] = []  # a PNG for each EXPECT_SCREEN that was played
        self._finger: Point | None = None
        self._landed_or_lifted_at = -FRAME_MS
        self._real_zero = time.perf_counter()  # when the app's clock would have shown 0

    @property
    def is_replaying(self) -> bool:
        return bool(self._to_replay) and self.simulator.state not in ("failed", "frozen")

    @property
    def is_replayed(self) -> bool:
        return not self._to_replay

    @property
    def is_live(self) -> bool:
        return self.simulator.state == "running" and self.is_replayed

    @property
    def taps(self) -> int:
        return self._run.taps

    def recording(self) -> Scenario:
        return self._scenario._replace(steps=tuple(self._played))

    def place(self) -> Scenario:
        """The recording, and the steps that a failing cart did not reach: its fix may."""
        return self._scenario._replace(steps=(*self._played, *self._to_replay))

    def take_news(self) -> tuple[list[Line], list[Diagnostic]]:
        run, simulator = self._run, self.simulator
        news = run.lines + simulator.take_lines(), run.diagnostics + simulator.take_diagnostics()
        run.lines, run.diagnostics = [], []
        return news

    def replay_some(self) -> None:
        deadline = time.perf_counter() + _REPLAY_SECONDS
        while self.is_replaying and time.perf_counter() < deadline:
            step = self._to_replay.popleft()
            if step.verb == "wait":
                ms = min(step.numbers[0], _LONGEST_REPLAYED_WAIT_MS)
                if rest := step.numbers[0] - ms:
                    self._to_replay.appendleft(_step("wait", rest))
                self.wait(ms)
            else:
                self._take(step)
        self.touch(None)  # or a finger that the replay left down would stay there
        self.hold()

    def catch_up(self) -> None:
        """Bring the app's clock level with the real one."""
        behind = int(1000 * (time.perf_counter() - self._real_zero)) - self.simulator.now
        self._real_zero += max(0, behind - _LONGEST_CATCH_UP_MS) / 1000
        if behind > 0 and self.is_live:
            self.wait(min(behind, _LONGEST_CATCH_UP_MS))

    def hold(self) -> None:
        """Let the real time until now go by without the app."""
        self._real_zero = time.perf_counter() - self.simulator.now / 1000

    def wait(self, ms: int) -> None:
        self.simulator.advance(ms)
        last = self._played[-1] if self._played else None
        if last and last.verb == "wait" and last.numbers[0] + ms <= LONGEST_WAIT:
            ms += self._played.pop().numbers[0]
        self._played.append(_step("wait", ms))

    def touch(self, point: Point | None) -> None:
        """None lifts the finger. `tap` has fixed pauses, so the real ones are recorded instead."""
        if point == self._finger or not self.is_live:
            return
        # A click can be quicker than the panel, which must still see both of its ends.
        now = self.simulator.now
        if now // FRAME_MS == self._landed_or_lifted_at // FRAME_MS:
            self.wait(FRAME_MS - now % FRAME_MS)
        self._take(_step("press", *point) if point else _step("release"))

    def expect_screen(self) -> None:
        if self.is_live:
            self._take(EXPECT_SCREEN)

    def _take(self, step: ScenarioStep) -> None:
        if step == EXPECT_SCREEN:  # in a replay too, since the new cart may look different
            self.screens.append(self.simulator.screenshot())
        elif step.only_looks:  # a check in the user's file is for `cartbuild test`
            return
        elif fault := self._playback.take(step):
            message = f"{fault}; the replay stops here"
            self._run.diagnostics.append(Diagnostic("error", self._run.file, message, step.line))
            self._to_replay.clear()
            return
        elif step.verb != "restart":
            finger = (step.numbers[0], step.numbers[1]) if step.verb == "press" else None
            if bool(finger) != bool(self._finger):
                self._landed_or_lifted_at = self.simulator.now
            self._finger = finger
        self._played.append(step)


def _step(verb: str, *numbers: int) -> ScenarioStep:
    return ScenarioStep(0, " ".join((verb, *map(str, numbers))), verb, numbers=numbers)
