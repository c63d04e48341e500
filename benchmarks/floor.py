"""The least that a cold build must do: decode the pictures on two threads, and write them."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from PIL import Image


def decode(path: Path) -> bytes:
    """Return a picture's pixels as a cart stores them."""
    with Image.open(path) as picture:
        return picture.convert("RGBA").tobytes("raw", "BGRA")


if __name__ == "__main__":
    with ThreadPoolExecutor(2) as threads, open("../floor.bin", "wb") as out:
        out.writelines(threads.map(decode, sorted(Path("res").rglob("*.png"))))
