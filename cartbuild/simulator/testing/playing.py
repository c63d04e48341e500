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
        self._run = run
        self._device = run.device
        self._scenario = scenario
        self._saving = saving
        self._lines_read = 0  # of the log, up to the line that the last `expect log` found
        self._started_at = 0  # the time of the last restart

    def play(self) -> None:
        """Take every step, and close the app."""
        run, path = self._run, self._scenario.path
        if not self._scenario.steps:
            run.diagnostics.append(Diagnostic("note", path, "has no steps, so it tests nothing"))
        for step in self._scenario.steps:
            # Once the app has failed, these steps would only add errors that say nothing new.
            needs_app = step.words.meant or step.verb in ("expect screen", "restart")
            app_has_failed = has_errors(each for each in run.diagnostics if each.file != path)
            if needs_app and app_has_failed:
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
                self._run.wait(step.numbers[0])
            case "press":
                self._run.press(step.numbers[0], step.numbers[1])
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
        wanted = step.words
        buttons = self._device.buttons()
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
        return f"{absence}{self._when()}{hint}; the screen has {_listed(names)}"

    def _expect_text(self, words: Words, is_exact: bool) -> str | None:
        texts = self._device.texts()
        if is_exact:
            subject = "exact text"
            whole_texts = texts + [text.strip() for text in texts]
            is_shown = any(each in whole_texts for each in words.readings)
        else:
            subject = "text"
            is_shown = any(each in text for each in words.readings for text in texts)
        if is_shown:
            return None
        fact = f"expected the {subject} {quote(words.meant)}{self._when()}"
        return f"{fact}, but the screen shows {_listed(texts)}{_near_miss(words, texts)}"

    def _expect_no_text(self, words: Words) -> str | None:
        """Check that the words are not on the screen.

        Look-alike characters count as a match. Otherwise a typing mistake would make this step
        always pass.
        """
        holding = [text for text in self._device.texts() if words.resemble(text)]
        if not holding:
            return None
        fact = f"expected no text {quote(words.meant)}{self._when()}"
        return f"{fact}, but the screen shows {_listed(holding)}"

    def _expect_log(self, words: Words) -> str | None:
        """Look for the words in the log, after the line that the last `expect log` found."""
        lines = [f"{line.level} {line.text}" for line in self._run.lines[self._lines_read :]]
        readings = words.readings
        for at, line in enumerate(lines):
            if any(each in line for each in readings):
                self._lines_read += at + 1
                return None
        since = ""
        if self._lines_read:
            since = " since the last `expect log`"
        fact = f"expected the log line {quote(words.meant)}{self._when()}"
        logged = _listed(lines[-_MOST_LISTED:])
        return f"{fact}, but{since} the log has {logged}{_near_miss(words, lines)}"

    def _expect_screen(self, step: ScenarioStep, saving: Saving) -> str | None:
        """Compare the screen with its reference, and keep the pictures that the options ask for."""
        path = self._scenario.reference(step)
        is_inside = ".." not in step.file.split("/")
        recorded = None
        if saving.record and is_inside:
            recorded = beneath(saving.record, step.file)
            if recorded != path:
                self._keep("shot", recorded, step)
        fault, picture = self._compare(step, path)
        # --record replaces the reference if it is given the scenario's own folder.
        is_replaced = recorded == path or (saving.update and fault)
        if is_replaced:
            self._keep("reference", path, step)
        elif saving.update or saving.record:
            self._keep("match", path, step)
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
            return f"{fault}; save it with {command} (`--record {folder}` also saves it)"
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
        """Keep a picture, by default of the screen, to be saved after all tests have run."""
        content = content or self._device.screenshot()
        self._run.shots.append(Shot(kind, path, content, self._scenario.path, step.line))

    def _when(self) -> str:
        """Return " at N ms", for a message."""
        when = f" at {self._device.now:,} ms"
        if self._device.now - self._started_at < 5:
            return f"{when} (init has not run yet, so wait first)"
        return when


def _listed(texts: Sequence[str]) -> str:
    """Quote the first few texts, for a message."""
    if not texts:
        return "nothing"
    listed = ", ".join(map(quote, texts[:_MOST_LISTED]))
    if len(texts) > _MOST_LISTED:
        listed += f" and {len(texts) - _MOST_LISTED} more"
    return listed


def _near_miss(words: Words, texts: Sequence[str]) -> str:
    """Say why a text that looks like the words does not match them, if there is such a text."""
    for text in filter(words.resemble, texts):
        if reason := words.why_unlike(text):
            return f" ({reason})"
    return ""
