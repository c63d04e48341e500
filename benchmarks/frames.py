"""`cartbuild run` on the example game, in headless Chromium: its frame rate and replay speed."""

import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

_GAME = Path(__file__).parent.parent / "examples/game"
_ROUNDS = 5
# A minute of running left and right. Both places are also on the title screen's Play button.
_MINUTE = "".join(f"wait 300\npress {x} 290\nwait 700\nrelease\n" for x in (350, 450) * 30)
# A frame counts if the browser painted it and it had new pixels.
_COUNT_FRAMES = """async (seconds) => {
  const canvas = CanvasRenderingContext2D.prototype, draw = canvas.drawImage;
  let isNew = false, frames = 0;
  canvas.drawImage = function (...given) { isNew = true; draw.apply(this, given); };
  const start = performance.now();
  while (performance.now() - start < 1000 * seconds) {
    await new Promise(requestAnimationFrame);
    frames += isNew;
    isNew = false;
  }
  canvas.drawImage = draw;
  return 1000 * frames / (performance.now() - start);
}"""


def main() -> None:
    """Play the example game in a browser, and print its frame rate and replay time."""
    with tempfile.TemporaryDirectory() as scratch:
        project = shutil.copytree(_GAME, Path(scratch, "project"))
        (project / "minute.scenario").write_text(_MINUTE)
        command = [sys.executable, "-m", "cartbuild", "run", "--no-browser"]
        command += ["--from", "minute.scenario"]
        with subprocess.Popen(command, cwd=project, stdout=subprocess.PIPE, text=True) as server:
            try:
                lines = server.stdout or ()
                url = next(found[0] for line in lines if (found := re.search(r"http\S+", line)))
                _measure(url, project / "script/main.lua")
            finally:
                server.terminate()


def _measure(url: str, script: Path) -> None:
    with sync_playwright() as driver:
        flags = ["--disable-gpu", "--disable-quic"]
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport={"width": 1240, "height": 726})
        page.goto(url)
        page.uncheck("#keep-place")  # so that each save replays the same minute
        rounds = [_one_round(page, script) for _ in range(_ROUNDS)]
    units = "seconds from a save until the minute is replayed", "frames a second after that"
    for values, unit in zip(zip(*rounds, strict=True), units, strict=True):
        spread = f"{min(values):.2f} to {max(values):.2f}"
        print(f"{statistics.median(values):.2f} {unit} (median of {_ROUNDS}; {spread})")


def _one_round(page: Page, script: Path) -> tuple[float, float]:
    _wait_for_state(page, "Running")
    start = time.perf_counter()
    script.write_text(script.read_text() + "local edited\n")
    _wait_for_state(page, "Replaying")
    _wait_for_state(page, "Running")
    return time.perf_counter() - start, float(page.evaluate(_COUNT_FRAMES, 2))


def _wait_for_state(page: Page, state: str) -> None:
    page.wait_for_function(
        "state => document.getElementById('state').textContent == state", arg=state
    )


if __name__ == "__main__":
    main()
