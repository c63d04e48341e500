import io
import re
import struct
from typing import NamedTuple

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from fontTools.pens.ttGlyphPen import TTGlyphPen

from tests.support import Folder, png, run_here

BOXES = {
    ".notdef": (0, 0, 100, 100),
    "A": (100, -100, 350, 200),
    "B": (0, 0, 500, 800),
    "space": None,
    "flat": (0, 0, 300, 0),
}


def font(is_truetype=True):
    """Rectangles, 1000 units from ascent to descent in an em of 2000."""
    builder, shapes = FontBuilder(2000, isTTF=is_truetype), {}
    builder.setupGlyphOrder(list(BOXES))
    builder.setupCharacterMap({32: "space", 45: "flat", 65: "A", 66: "B"})
    for name, box in BOXES.items():
        pen = TTGlyphPen(None) if is_truetype else T2CharStringPen(460, None)
        if box:
            left, bottom, right, top = box
            pen.moveTo((left, bottom))
            for corner in ((left, top), (right, top), (right, bottom)):
                pen.lineTo(corner)
            pen.closePath()
        shapes[name] = pen.glyph() if is_truetype else pen.getCharString()
    builder.setupGlyf(shapes) if is_truetype else builder.setupCFF("Boxes", {}, shapes, {})
    builder.setupHorizontalMetrics(
        {name: (460, box[0] if box else 0) for name, box in BOXES.items()}
    )
    builder.setupHorizontalHeader(ascent=800, descent=-200, lineGap=190)
    builder.setupNameTable({"familyName": "Boxes", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    stream = io.BytesIO()
    builder.save(stream)
    return stream.getvalue()


def widget(tag, pairs="", children=b"", box=(0, 0, 0, 0)):
    head = struct.pack("<32s4i", tag.encode(), *box)
    return head + pairs.replace("|", "\0").encode() + b"\0" + children + b"\0"


class Constant(NamedTuple):
    symbol: str
    type: int
    subtype: int
    name: str
    payload: bytes


class App(Folder):
    def __init__(self, root):
        super().__init__(root)
        self.lcd = {"width": "320", "height": 240, "colorDepth": "16bit", "colorFormat": "BGR(A)"}
        self.themes = {"default": {"lcd": self.lcd}, "dark": {"lcd": self.lcd}}
        self.assets = {"themes": self.themes}
        creator = {"name": "AWTK Designer", "version": "1.0.0"}
        self.project = {"name": "app", "entry": "main", "assets": self.assets, "creator": creator}
        self.project["awtkRoot"] = "${DesignerPath}/SDK/awtk"
        self.documents["project.json"] = self.project
        self.design("ui/main.xml", '<window><?include filename="part.inc"?></window>')
        self.design("ui/part.inc", "<label/>")
        self.design("styles/default.xml", '<a><style><normal margin="1"/></style></a>')
        self.design("strings/s.xml", '<string name="k"><language name="en">v</language></string>')
        self.design("images/x1/dot.png", png((255, 8, 16, 255), (1, 1)))
        self.design("styles/default.xml", "<a/>", "dark")
        self.sconstruct('assets = env.AwtkAssets("project.json")\n')

    def design(self, name, content, theme="default"):
        return self.write(f"design/{theme}/{name}", content)

    def font(self, name, is_truetype=True):
        return self.design(f"fonts/{name}", font(is_truetype))

    def build_here(self, *arguments, status=0):
        self.save()
        return run_here("build", self.root, *arguments, status=status)

    def raw(self, name, theme="default"):
        return (self / f"res/assets/{theme}/raw/{name}").read_bytes()

    def constant(self, name, theme="default"):
        text = (self / f"res/assets/{theme}/inc/{name}").read_text()
        shape = r"TK_CONST_DATA_ALIGN\(const unsigned char (\w+)\[\]\) = \{"
        shape += r"((?:\n(?:0x..,){20})*\n(?:0x..,){1,20})\};/\*(\d+)\*/\n"
        symbol, body, total = re.fullmatch(shape, text).groups()
        raw = bytes.fromhex(re.sub("0x|,", "", body))
        kind, subtype, flags, size, count, label = struct.unpack_from("<HBBII32s", raw)
        assert (flags, count, size + 48, int(total), raw[-4:]) == (
            1,
            0,
            len(raw),
            len(raw),
            bytes(4),
        )
        return Constant(symbol, kind, subtype, label.rstrip(b"\0").decode(), raw[44:-4])

    def refuses(self, *words, **options):
        return super().refuses(*words, output="res", **options)


@pytest.fixture
def app(tmp_path):
    return App(tmp_path / "app")
