"""One start of an app, with the model's clock kept in step with the real one."""

import time

from cartbuild.simulator.player.recording import Point, RecordedTouch, scenario_text
from cartbuild.simulator.simulator import Simulator

_PANEL_MS = 10  # the touch panel is read this often
_LONGEST_STEP_MS = 100  # after a longer delay the app loses time, rather than race to catch up


class RealTime:
    def __init__(self, simulator: Simulator, seed: int) -> None:
        self.simulator, self._seed, self._had_storage = simulator, seed, bool(simulator.store)
        self._zero = time.perf_counter()
        self._touches: list[RecordedTouch] = []
        self.taps = 0

    @property
    def is_live(self) -> bool:
        return self.simulator.state in ("running", "exited", "failed")

    def catch_up(self) -> None:
        behind = int(1000 * (time.perf_counter() - self._zero)) - self.simulator.now
        self._zero += max(0, behind - _LONGEST_STEP_MS) / 1000
        if behind > 0 and self.is_live:
            self.simulator.advance(min(behind, _LONGEST_STEP_MS))

    def touch(self, point: Point | None) -> None:
        self.catch_up()
        last = self._touches[-1] if self._touches else RecordedTouch(0, None)
        if point == last.point or not self.is_live:
            return
        # A click can be quicker than the panel, which must still see both of its ends.
        unread = self.simulator.now // _PANEL_MS == last.ms // _PANEL_MS
        if unread and (point is None or last.point is None or self._is_first_contact()):
            self.simulator.advance(_PANEL_MS - self.simulator.now % _PANEL_MS)
        self._touches.append(RecordedTouch(self.simulator.now, point))
        if point:
            self.taps += last.point is None
            self.simulator.press(*point)
        else:
            self.simulator.release()

    def scenario(self) -> str:
        # The clock of a frozen device may have stopped just short of what froze it.
        end = self.simulator.now + (_LONGEST_STEP_MS if self.simulator.state == "frozen" else 0)
        return scenario_text(self._touches, end, self._seed, self._had_storage)

    def _is_first_contact(self) -> bool:
        return len(self._touches) == 1 or self._touches[-2].point is None
