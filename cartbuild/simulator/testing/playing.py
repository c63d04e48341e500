"""Playing a scenario's steps."""

import os
from collections.abc import Sequence

from cartbuild.core.files import shown
from cartbuild.core.report.diagnostics import error, has_errors, quote, suggestion
from cartbuild.simulator.display.shapes import visible_text
from cartbuild.simulator.testing.run import TestRun
from cartbuild.simulator.testing.scenario import Scenario, ScenarioStep

_MOST_LISTED = 12


class ScenarioPlayback:
    def __init__(
        self, run: TestRun, scenario: Scenario, record: str | None, differences: str
    ) -> None:
        """`record` and `differences` are the folders in which the pictures will be."""
        self._run, self._device, self._scenario = run, run.device, scenario
        self._record, self._differences = record, differences
        self._lines_read = 0

    def play(self) -> None:
        run, name = self._run, self._scenario.name
        for step in self._scenario.steps:
            # After the app's own error, every expectation would fail and say nothing new.
            is_down = has_errors(each for each in run.diagnostics if each.file != name)
            if is_down and step.text and step.verb != "shot":
                continue
            if fault := self._take(step):
                run.diagnostics.append(error(name, fault, step.line))
                if step.verb == "tap":
                    break
        run.stop()

    def _take(self, step: ScenarioStep) -> str | None:
        """What went wrong, if anything did."""
        match step.verb:
            case "wait":
                self._run.wait(*step.numbers)
            case "press":
                self._device.press(*step.numbers)
            case "release":
                self._device.release()
            case "tap" if step.numbers:
                self._run.tap(*step.numbers)
            case "tap":
                return self._tap_caption(step.text)
            case "shot" if self._record:
                self._run.pictures[step.text] = self._device.screenshot()
            case "expect text" | "expect no text":
                return self._expect_text(step.text, wanted=step.verb == "expect text")
            case "expect log":
                return self._expect_log(step.text)
            case "expect screen":
                return self._expect_screen(step)
        return None

    def _tap_caption(self, caption: str) -> str | None:
        buttons = self._device.buttons()
        named = [each for each in buttons if each.caption == caption]
        for button in reversed(named):  # the topmost first
            if point := self._device.reach(button):
                self._run.tap(*point)
                return None
        if named:
            return f"the button {quote(caption)} is covered or off the screen{self._when()}"
        captions = [each.caption for each in buttons]
        hint = suggestion(caption, captions)
        return f"no button says {quote(caption)}{self._when()}{hint}; there is {_listed(captions)}"

    def _expect_text(self, words: str, wanted: bool) -> str | None:
        texts = [each.whole for each in visible_text(self._device.scene())]
        holding = [text for text in texts if words in text]
        if bool(holding) == wanted:
            return None
        expected = f"expected {'the' if wanted else 'no'} text {quote(words)}{self._when()}"
        return f"{expected}, but the screen shows {_listed(holding or texts)}"

    def _expect_log(self, words: str) -> str | None:
        lines = self._run.lines[self._lines_read :]
        for at, line in enumerate(lines):
            if words in f"{line.level} {line.text}":
                self._lines_read += at + 1
                return None
        since = " since the last `expect log`" if self._lines_read else ""
        logged = _listed([str(line) for line in lines[-_MOST_LISTED:]])
        return f"expected the log line {quote(words)}{self._when()}, but{since} there is {logged}"

    def _expect_screen(self, step: ScenarioStep) -> str | None:
        from cartbuild.simulator.display.references import compare

        path = self._scenario.reference(step)
        recorded = ""
        if self._record and ".." not in step.text.split("/"):
            self._run.pictures[step.text] = self._device.screenshot()
            if os.path.normpath(os.path.join(self._record, step.text)) == path:
                recorded = "--record has made this screen the reference; look at it, and run again"
        if not os.path.exists(path):
            missing = f"{quote(step.text)} did not exist; {recorded}"
            return missing if recorded else self._scenario.lacks(step).message
        scene = self._device.scene()
        difference = compare(self._device.picture(scene), scene, path, shown(path))
        if not difference:
            return None
        stem = os.path.splitext(os.path.basename(self._scenario.name))[0]
        name = f"{stem}-{step.line}.diff.png"
        self._run.differences[name] = difference.picture
        fact = f"expected the screen {quote(step.text)}{self._when()}"
        picture = shown(os.path.join(self._differences, name))
        fault = f"{fact}, but it has {difference.description}; see {picture}"
        return f"{fault}; {recorded}" if recorded else fault

    def _when(self) -> str:
        early = " (init has not run yet, so wait first)" if self._device.now < 5 else ""
        return f" at {self._device.now:,} ms{early}"


def _listed(texts: Sequence[str]) -> str:
    more = f" and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
    return ", ".join(map(quote, texts[:_MOST_LISTED])) + more or "nothing"
