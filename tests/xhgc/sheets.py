"""Writing the JSON of sprite sheets, and reading it back."""

import json

import pytest

from cartbuild.core.items import Source
from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.xhgc.read.sheet import read_sheet_json

ASEPRITE, PACKER = "https://www.aseprite.org/", "https://www.codeandweb.com/texturepacker"


def box(x=0, y=0, w=1, h=1):
    return {"x": x, "y": y, "w": w, "h": h}


def strip_json(names, app, **meta):
    """Frames of one pixel, side by side."""
    frames = [{"filename": name, "frame": box(at)} for at, name in enumerate(names)]
    return {"frames": frames, "meta": {"app": app, **meta}}


def read(folder, document, size=(1000, 1)):
    path = folder / "fox.json"
    path.write_text(document if isinstance(document, str) else json.dumps(document), "utf-8")
    return read_sheet_json(Source("art/fox.json", str(path)), "art/fox.png", size)


def notes(sheet):
    assert all(note.severity == "note" for note in sheet.notes)
    return "\n".join(map(str, sheet.notes))


def refusal(folder, document, size=(1000, 1)):
    with pytest.raises(CartbuildError) as raised:
        read(folder, document, size)
    return str(raised.value)
