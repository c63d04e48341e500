"""Playing a scenario's steps."""

import os
from collections.abc import Sequence

from cartbuild.core.files import LFS_POINTER, beneath, is_lfs_pointer, read_limited, shown
from cartbuild.core.report.diagnostics import (
    CartbuildError,
    Diagnostic,
    error,
    has_errors,
    quote,
    suggestion,
)
from cartbuild.core.report.sizes import MIB
from cartbuild.simulator.testing.quoting import Words
from cartbuild.simulator.testing.run import Shot, ShotKind, TestRun
from cartbuild.simulator.testing.saving import Saving
from cartbuild.simulator.testing.scenario import Scenario, ScenarioStep

_MOST_LISTED = 12
_LARGEST_REFERENCE = 16 * MIB


class ScenarioPlayback:
    """`saving` is None where the steps that only look are left out, as in `cartbuild run`."""

    def __init__(self, run: TestRun, scenario: Scenario, saving: Saving | None = None) -> None:
        self._run, self._device, self._scenario, self._saving = run, run.device, scenario, saving
        self._lines_read = self._started_at = 0

    def play(self) -> None:
        """Take every step, and close the app."""
        run, path = self._run, self._scenario.path
        if not self._scenario.steps:
            run.diagnostics.append(Diagnostic("note", path, "has no steps, so it tests nothing"))
        for step in self._scenario.steps:
            # After the app's own error, every step that can fail would, and say nothing new.
            is_down = has_errors(each for each in run.diagnostics if each.file != path)
            if is_down and (step.words.meant or step.verb in ("expect screen", "restart")):
                continue
            if fault := self.take(step):
                run.diagnostics.append(error(path, fault, step.line))
                if not step.only_looks:
                    break
        run.stop()

    def take(self, step: ScenarioStep) -> str | None:
        """Take one step, and give what went wrong, if anything did."""
        match step.verb:
            case "wait":
                self._run.wait(*step.numbers)
            case "press":
                self._run.press(*step.numbers)
            case "release":
                self._run.release()
            case "tap" if step.numbers:
                self._run.tap(*step.numbers)
            case "tap" | "tap input":
                return self._tap_button(step)
            case "restart":
                self._device.start()
                self._started_at = self._device.now
                self._run.wait(0)
            case "shot" if self._saving and self._saving.record:
                self._keep("shot", beneath(self._saving.record, step.file), step)
            case "expect text" | "expect exact text":
                return self._expect_text(step.words, is_exact=step.verb == "expect exact text")
            case "expect no text":
                return self._expect_no_text(step.words)
            case "expect log":
                return self._expect_log(step.words)
            case "expect screen" if self._saving:
                return self._expect_screen(step, self._saving)
        return None

    def _tap_button(self, step: ScenarioStep) -> str | None:
        by_input, wanted, buttons = step.verb == "tap input", step.words, self._device.buttons()
        names = [each.input if by_input else each.caption for each in buttons]
        named = [each for each, name in zip(buttons, names, strict=True) if name in wanted.readings]
        subject = f"the button {'with the input ' * by_input}{quote(wanted.meant)}"
        for button in reversed(named):  # the topmost first
            if point := self._device.reach(button):
                if not button.enabled:
                    fact = f"{subject} is disabled{self._when()}, so this tap does nothing"
                    self._run.diagnostics.append(
                        Diagnostic("note", self._scenario.path, fact, step.line)
                    )
                self._run.tap(*point)
                return None
        if named:
            return f"{subject} is covered or off the screen{self._when()}"
        names = list(filter(None, names))
        fact = f"no button {'has the input' if by_input else 'says'} {quote(wanted.meant)}"
        hint = _near_miss(wanted, names) or suggestion(wanted.meant, names)
        return f"{fact}{self._when()}{hint}; there is {_listed(names)}"

    def _expect_text(self, words: Words, is_exact: bool) -> str | None:
        texts = self._device.texts()
        if any(
            each in (text, text.strip()) if is_exact else each in text
            for each in words.readings
            for text in texts
        ):
            return None
        fact = f"expected the {'exact ' * is_exact}text {quote(words.meant)}{self._when()}"
        return f"{fact}, but the screen shows {_listed(texts)}{_near_miss(words, texts)}"

    def _expect_no_text(self, words: Words) -> str | None:
        """A slip in typing the words would make this pass for ever, so look-alikes count too."""
        if not (holding := list(filter(words.resemble, self._device.texts()))):
            return None
        fact = f"expected no text {quote(words.meant)}{self._when()}"
        return f"{fact}, but the screen shows {_listed(holding)}"

    def _expect_log(self, words: Words) -> str | None:
        lines = [f"{line.level} {line.text}" for line in self._run.lines[self._lines_read :]]
        readings = words.readings
        for at, line in enumerate(lines):
            if any(each in line for each in readings):
                self._lines_read += at + 1
                return None
        since = " since the last `expect log`" if self._lines_read else ""
        fact = f"expected the log line {quote(words.meant)}{self._when()}"
        logged = _listed(lines[-_MOST_LISTED:])
        return f"{fact}, but{since} there is {logged}{_near_miss(words, lines)}"

    def _expect_screen(self, step: ScenarioStep, saving: Saving) -> str | None:
        path = self._scenario.reference(step)
        is_inside = ".." not in step.file.split("/")
        recorded = beneath(saving.record, step.file) if saving.record and is_inside else None
        if recorded and recorded != path:
            self._keep("shot", recorded, step)
        fault, picture = self._compare(step, path)
        is_replaced = recorded == path or (saving.update and fault)
        if saving.update or saving.record:
            self._keep("reference" if is_replaced else "match", path, step)
        if not fault or saving.update:
            return None
        if picture:
            difference = saving.difference_path(self._scenario.path, step.line)
            self._keep("difference", difference, step, picture)
            fault += f"; see {shown(difference)}"
        if is_replaced:
            return f"{fault}; look at what --record saves in its place, and run again"
        if LFS_POINTER in fault:
            return fault
        command = saving.advice(self._scenario, self._device.seed)
        folder = shown(os.path.dirname(self._scenario.path))
        other_way = (
            f", or with `--record {folder}` for `--update`" if is_inside and not picture else ""
        )
        condition = "if the new screen is right, " if picture else ""
        return f"{fault}; {condition}save it with {command}{other_way}"

    def _compare(self, step: ScenarioStep, path: str) -> tuple[str, bytes]:
        """What is wrong, if anything, and a picture of the difference if there is one."""
        from cartbuild.simulator.display.references import NotAScreenshot

        name = quote(shown(path))
        try:
            content = read_limited(path, path, _LARGEST_REFERENCE)
            if is_lfs_pointer(content):
                return f"{name} {LFS_POINTER}", b""
            difference = self._device.compare(content)
        except FileNotFoundError:
            return f"{name} does not exist", b""
        except (NotAScreenshot, CartbuildError, OSError):
            return f"{name} is not a screenshot that cartbuild saved, or has been edited since", b""
        if not difference:
            return "", b""
        fact = f"expected the screen {name}{self._when()}, but it has {difference.description}"
        return fact, difference.picture

    def _keep(self, kind: ShotKind, path: str, step: ScenarioStep, content: bytes = b"") -> None:
        content = content or self._device.screenshot()
        self._run.shots.append(Shot(kind, path, content, self._scenario.path, step.line))

    def _when(self) -> str:
        early = (
            " (init has not run yet, so wait first)"
            if self._device.now - self._started_at < 5
            else ""
        )
        return f" at {self._device.now:,} ms{early}"


def _listed(texts: Sequence[str]) -> str:
    more = f" and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
    return ", ".join(map(quote, texts[:_MOST_LISTED])) + more or "nothing"


def _near_miss(words: Words, texts: Sequence[str]) -> str:
    """Why a text that looks like the words is not them."""
    reasons = (words.why_unlike(text) for text in texts if words.resemble(text))
    return next((f" ({reason})" for reason in reasons if reason), "")
