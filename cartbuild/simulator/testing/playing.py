"""Play a scenario's steps on a simulated device, and check what they expect."""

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

_AFTER_HOLD_MS = 50  # as after a tap, so that the app has seen the release
_MOST_LISTED = 12
_LARGEST_REFERENCE = 16 * MIB


class ScenarioPlayback:
    """Takes the steps of one scenario.

    `saving` says where pictures go. It is None in `cartbuild run`, which saves and compares none.
    """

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
        """Take one step, and return what went wrong, if anything did."""
        match step.verb:
            case "wait":
                self._run.wait(*step.numbers)
            case "press":
                self._run.press(*step.numbers)
            case "release":
                self._run.release()
            case "tap" | "tap input" | "hold" | "hold input" if step.words.meant:
                return self._touch_button(step)
            case "tap" | "hold":
                self._touch(step, step.numbers[0], step.numbers[1])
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

    def _touch(self, step: ScenarioStep, x: int, y: int) -> None:
        """Tap or hold a point, as the step says."""
        if step.verb.startswith("tap"):
            self._run.tap(x, y)
            return
        self._run.press(x, y)
        self._run.wait(step.numbers[-1])
        self._run.release()
        self._run.wait(_AFTER_HOLD_MS)

    def _touch_button(self, step: ScenarioStep) -> str | None:
        """Tap or hold the button that the step names."""
        wanted, buttons = step.words, self._device.buttons()
        if step.verb.endswith("input"):
            names = [each.input for each in buttons]
            subject = f"the button with the input {quote(wanted.meant)}"
            absence = f"no button has the input {quote(wanted.meant)}"
        else:
            names = [each.caption for each in buttons]
            subject = f"the button {quote(wanted.meant)}"
            absence = f"no button says {quote(wanted.meant)}"
        named = [each for each, name in zip(buttons, names, strict=True) if name in wanted.readings]
        for button in reversed(named):  # the topmost first
            if point := self._device.reach(button):
                if not button.enabled:
                    action = step.verb.removesuffix(" input")
                    fact = f"{subject} is disabled{self._when()}, so this {action} does nothing"
                    note = Diagnostic("note", self._scenario.path, fact, step.line)
                    self._run.diagnostics.append(note)
                self._touch(step, *point)
                return None
        if named:
            return f"{subject} is covered or off the screen{self._when()}"
        names = [name for name in names if name]
        hint = _near_miss(wanted, names) or suggestion(wanted.meant, names)
        return f"{absence}{self._when()}{hint}; there is {_listed(names)}"

    def _expect_text(self, words: Words, is_exact: bool) -> str | None:
        texts = self._device.texts()
        if is_exact:
            subject = "exact text"
            is_shown = any(e in (text, text.strip()) for e in words.readings for text in texts)
        else:
            subject = "text"
            is_shown = any(each in text for each in words.readings for text in texts)
        if is_shown:
            return None
        fact = f"expected the {subject} {quote(words.meant)}{self._when()}"
        return f"{fact}, but the screen shows {_listed(texts)}{_near_miss(words, texts)}"

    def _expect_no_text(self, words: Words) -> str | None:
        """A slip in typing the words would make this pass for ever, so look-alikes count too."""
        holding = [text for text in self._device.texts() if words.resemble(text)]
        if not holding:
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
        if picture:
            return f"{fault}; if the new screen is right, save it with {command}"
        if is_inside:
            folder = shown(os.path.dirname(self._scenario.path))
            return f"{fault}; save it with {command}, or with `--record {folder}` for `--update`"
        return f"{fault}; save it with {command}"

    def _compare(self, step: ScenarioStep, path: str) -> tuple[str, bytes]:
        """Return what is wrong, if anything, and a picture of the difference if there is one."""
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
            fact = "is not a screenshot that cartbuild saved, or has been edited or damaged since"
            return f"{name} {fact}", b""
        if not difference:
            return "", b""
        fact = f"expected the screen {name}{self._when()}, but it has {difference.description}"
        return fact, difference.picture

    def _keep(self, kind: ShotKind, path: str, step: ScenarioStep, content: bytes = b"") -> None:
        content = content or self._device.screenshot()
        self._run.shots.append(Shot(kind, path, content, self._scenario.path, step.line))

    def _when(self) -> str:
        """Return " at N ms", for a message."""
        when = f" at {self._device.now:,} ms"
        if self._device.now - self._started_at < 5:
            return f"{when} (init has not run yet, so wait first)"
        return when


def _listed(texts: Sequence[str]) -> str:
    more = f" and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
    return ", ".join(map(quote, texts[:_MOST_LISTED])) + more or "nothing"


def _near_miss(words: Words, texts: Sequence[str]) -> str:
    """Say why a text that looks like the words does not match them, if there is such a text."""
    reasons = (words.why_unlike(text) for text in texts if words.resemble(text))
    return next((f" ({reason})" for reason in reasons if reason), "")
