"""The simulator in this process, for apps that can be trusted not to hang it."""

from lupa import lua54

from cartbuild.simulator.display.painting import Painter
from cartbuild.simulator.display.visibility import readable_texts
from cartbuild.simulator.firmware.board import Board
from cartbuild.simulator.firmware.device import Device
from cartbuild.simulator.records import Launch
from cartbuild.xhgc.device.profile import Profile
from cartbuild.xhgc.format.index import BGRA8888, IMAGE, IndexEntry

RED, BLUE = (255, 0, 0), (0, 0, 255)
_COMPILE = lua54.LuaRuntime(encoding=None).eval(
    b"function(text) return string.dump(assert(load(text, '@main.lua'))) end"
)
_FILES = {
    # Red on the left and blue on the right.
    "halves.png": ((16, 8), (b"\0\0\xff\xff" * 8 + b"\xff\0\0\xff" * 8) * 8),
    "odd.png": ((10, 10), b"\0\0\0\xff" * 100),
    "clear.png": ((8, 8), bytes(256)),
    "short.png": ((8, 8), bytes(10)),
    "note.txt": (None, b"a\0b"),
    "large.bin": (None, bytes(262_144)),
    "huge.bin": (None, bytes(262_145)),
}
_INDEX = [
    IndexEntry(path, 0, len(content), 0, *((IMAGE, BGRA8888, *size) if size else ()))
    for path, (size, content) in _FILES.items()
]


class App:
    def __init__(self, source, seed=0, store=(), cart_id=0xAB, files=_INDEX, **limits):
        code = _COMPILE(source.encode(errors="surrogateescape"))
        launch = Launch("cart.bin", cart_id, code, None, files, Profile(**limits), seed, store)
        self.board = Board(launch, self._read, self._halt)
        self.device = Device(self.board)
        self.device.start()

    def wait(self, ms):
        self.device.advance(ms)
        return self

    def press(self, x, y, ms=50):
        self.device.touch((x, y))
        return self.wait(ms)

    def release(self, ms=50):
        self.device.touch(None)
        return self.wait(ms)

    def tap(self, x, y):
        return self.press(x, y).release()

    def stop(self):
        self.device.stop()
        return self

    @property
    def log(self):
        return [str(line).removeprefix("INFO ") for line in self.board.lines]

    @property
    def findings(self):
        return [(each.name or each.severity, each.line) for each, _ in self.board.findings]

    @property
    def texts(self):
        return readable_texts(painter(), self.device.scene())

    def pixels(self, *points):
        picture = painter().paint(self.device.scene())
        return [picture.getpixel(point) for point in points]

    def _read(self, entry, offset, size):
        return _FILES[entry.path][1][offset : offset + size]

    def _halt(self):
        raise AssertionError(self.board.findings)


def in_init(body, **options):
    return App(f"function init(self) {body} end", **options).wait(10)


def painter(font=None):
    return Painter(_FILES.__getitem__, font)
