"""How many frames a second `cartbuild run` shows, in headless Chromium."""

import argparse
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

_GAME = Path(__file__).parent.parent / "examples/game"
_ROUNDS = 5
# A frame counts if the browser painted it and it had new pixels.
_COUNT_FRAMES = """async (seconds) => {
  const canvas = CanvasRenderingContext2D.prototype, put = canvas.putImageData;
  let isNew = false, frames = 0;
  canvas.putImageData = function (...given) { isNew = true; put.apply(this, given); };
  const start = performance.now();
  while (performance.now() - start < 1000 * seconds) {
    await new Promise(requestAnimationFrame);
    frames += isNew;
    isNew = false;
  }
  canvas.putImageData = put;
  return 1000 * frames / (performance.now() - start);
}"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("project", nargs="?", default=_GAME, help="one that moves all the time")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        project = shutil.copytree(arguments.project, Path(scratch, "project"))
        command = [sys.executable, "-m", "cartbuild", "run", "--no-browser"]
        with subprocess.Popen(command, cwd=project, stdout=subprocess.PIPE, text=True) as server:
            try:
                lines = server.stdout or ()
                url = next(found[0] for line in lines if (found := re.search(r"http\S+", line)))
                _measure(url)
            finally:
                server.terminate()


def _measure(url: str) -> None:
    with sync_playwright() as driver:
        flags = ["--disable-gpu", "--disable-quic"]
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport={"width": 1240, "height": 726})
        page.goto(url)
        rates = [_one_round(page) for _ in range(_ROUNDS)]
    spread = f"{min(rates):.0f} to {max(rates):.0f}"
    print(f"{statistics.median(rates):.0f} frames a second (median of {_ROUNDS}; {spread})")


def _one_round(page: Page) -> float:
    page.click("#restart")
    page.wait_for_timeout(1000)
    return float(page.evaluate(_COUNT_FRAMES, 4))


if __name__ == "__main__":
    main()
