"""One start of an app: a scenario replayed at full speed, then live play. Both are recorded."""

import time
from collections import deque

from cartbuild.core.files import read_limited
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, error
from cartbuild.core.report.sizes import MIB
from cartbuild.simulator.player.recording import EXPECT_SCREEN, Recording
from cartbuild.simulator.records import Line, Store
from cartbuild.simulator.simulator import Simulator
from cartbuild.simulator.testing.playing import ScenarioPlayback
from cartbuild.simulator.testing.run import TestRun
from cartbuild.simulator.testing.scenario import LONGEST_WAIT, Scenario, ScenarioStep

FRAME_MS = 10  # the device reads its touch panel and calls `update` this often
_LONGEST_CATCH_UP_MS = 100  # after a longer delay the app loses time, rather than race ahead
_LONGEST_REPLAYED_WAIT_MS = 1000
_REPLAY_SECONDS = 0.1  # at one go, so that the page's requests get a turn
_LARGEST_REFERENCE = 16 * MIB
Point = tuple[int, int]


class Playthrough:
    """Drives one simulator, and records each step that it takes.

    The clock runs only while the app does, so time spent on an error screen is not replayed.
    """

    def __init__(self, simulator: Simulator, scenario: Scenario) -> None:
        self.simulator, self._scenario = simulator, scenario
        self._run = TestRun(scenario.path, simulator)
        self._playback = ScenarioPlayback(self._run, scenario)
        self._to_replay = deque(scenario.steps)
        self._ms_to_replay = sum(step.numbers[0] for step in scenario.steps if step.verb == "wait")
        self._played: list[ScenarioStep] = []
        self.screens: list[bytes] = []  # a PNG for each `expect screen` that was played
        self._known_store = scenario.store  # any change from this was committed in live play
        self._finger: Point | None = None
        self._landed_or_lifted_at = -FRAME_MS
        self._real_zero = time.perf_counter()  # when the app's clock would have shown 0

    @property
    def is_replaying(self) -> bool:
        """Whether steps are left to replay, and the app is able to take them."""
        return bool(self._to_replay) and self.simulator.state not in ("failed", "frozen")

    @property
    def is_live(self) -> bool:
        """Whether the replay is over and the app is running, so that the user can play."""
        return self.simulator.state == "running" and not self._to_replay

    @property
    def percent_replayed(self) -> int:
        """How far the replay has come, by the app's clock."""
        return min(100, 100 * self.simulator.now // max(1, self._ms_to_replay))

    @property
    def taps(self) -> int:
        """How many times the finger has been put down."""
        return self._run.taps

    def recording(self) -> Recording:
        """Return all that has been played so far."""
        return Recording(self._scenario._replace(steps=tuple(self._played)), tuple(self.screens))

    def place(self) -> Scenario:
        """Return the steps that bring a new version of the cart to this point.

        They include those that a failing cart did not reach, because the fixed one may.
        """
        return self._scenario._replace(steps=(*self._played, *self._to_replay))

    def take_news(self) -> tuple[list[Line], list[Diagnostic]]:
        """Return the log lines and the problems that have appeared since the last call."""
        run, simulator = self._run, self.simulator
        news = run.lines + simulator.take_lines(), run.diagnostics + simulator.take_diagnostics()
        run.lines, run.diagnostics = [], []
        return news

    def take_live_commits(self) -> tuple[Store, Store]:
        """Return the app's storage before and after the live play since the last call.

        Whatever a replay commits is in both, so it never counts as a change.
        """
        before, after = self._known_store, self.simulator.store
        self._known_store = after
        if self._to_replay:
            return after, after
        return before, after

    def replay_some(self) -> None:
        """Replay steps at full speed for a moment."""
        deadline = time.perf_counter() + _REPLAY_SECONDS
        while self.is_replaying and time.perf_counter() < deadline:
            step = self._to_replay.popleft()
            if step.verb == "wait":
                ms = min(step.numbers[0], _LONGEST_REPLAYED_WAIT_MS)
                if ms < step.numbers[0]:
                    self._to_replay.appendleft(_step("wait", step.numbers[0] - ms))
                self.wait(ms)
            else:
                self._take(step)
        self.touch(None)  # or a finger that the replay left down would stay there
        self._known_store = self.simulator.store
        self.hold()

    def catch_up(self) -> None:
        """Bring the app's clock level with the real one."""
        behind = int(1000 * (time.perf_counter() - self._real_zero)) - self.simulator.now
        self._real_zero += max(0, behind - _LONGEST_CATCH_UP_MS) / 1000
        if behind > 0 and self.is_live:
            self.wait(min(behind, _LONGEST_CATCH_UP_MS))

    def hold(self) -> None:
        """Skip the real time that has passed, so that `catch_up` does not give it to the app."""
        self._real_zero = time.perf_counter() - self.simulator.now / 1000

    def wait(self, ms: int) -> None:
        """Advance the app's clock. Waits that follow each other are recorded as one."""
        self.simulator.advance(ms)
        follows_wait = self._played and self._played[-1].verb == "wait"
        if follows_wait and self._played[-1].numbers[0] + ms <= LONGEST_WAIT:
            ms += self._played.pop().numbers[0]
        self._played.append(_step("wait", ms))

    def touch(self, point: Point | None) -> None:
        """Put the finger down or move it. None lifts it.

        This records `press` and `release` with the real pauses, because `tap` has fixed ones.
        """
        if point == self._finger or not self.is_live:
            return
        # A click can be quicker than the panel, which must still see both of its ends.
        now = self.simulator.now
        if now // FRAME_MS == self._landed_or_lifted_at // FRAME_MS:
            self.wait(FRAME_MS - now % FRAME_MS)
        if point:
            self._take(_step("press", *point))
        else:
            self._take(_step("release"))

    def expect_screen(self) -> None:
        """Add a check of the screen, as it is now, to the recording."""
        if self.is_live:
            self._take(EXPECT_SCREEN)

    def _take(self, step: ScenarioStep) -> None:
        """Take a step and record it. A check is only recorded: `cartbuild test` makes it."""
        if step.verb == "expect screen":
            self.screens.append(self._expected_screen(step))
        elif not step.only_looks:
            if fault := self._playback.take(step):
                message = f"{fault}; the replay stops here"
                self._run.diagnostics.append(error(self._run.file, message, step.line))
                self._to_replay.clear()
                return
            self._follow_finger(step)
        self._played.append(step)

    def _follow_finger(self, step: ScenarioStep) -> None:
        if step.verb == "restart":
            return
        finger = None
        if step.verb == "press":
            finger = step.numbers[0], step.numbers[1]
        if bool(finger) != bool(self._finger):
            self._landed_or_lifted_at = self.simulator.now
        self._finger = finger

    def _expected_screen(self, step: ScenarioStep) -> bytes:
        """Return the PNG that an `expect screen` step is to be saved with.

        A check from the user's file keeps its picture, so that a wrong screen is not approved
        unseen. One that was added on the page gets a new picture in each replay, since the new
        cart may look different.
        """
        if step == EXPECT_SCREEN:
            return self.simulator.screenshot()
        path = self._scenario.reference(step)
        try:
            return read_limited(path, path, _LARGEST_REFERENCE)
        except (CartbuildError, OSError):  # it has no picture yet
            return self.simulator.screenshot()


def _step(verb: str, *numbers: int) -> ScenarioStep:
    return ScenarioStep(0, " ".join((verb, *map(str, numbers))), verb, numbers=numbers)
