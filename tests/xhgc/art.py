"""A project with atlases, fonts or data, and a look at what the simulator shows of it."""

import io

from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from PIL import Image

from tests.support import run_here

RED, GREEN, BLUE, WHITE = (255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 255)


def add_chunk(project, script, **keys):
    project.chunks.append({"type": "RES", **keys})
    project.write("script/main.lua", script)
    project.save()
    return project.chunks[-1]


def strip(colours, side=8):
    sheet, out = Image.new("RGB", (side * len(colours), side)), io.BytesIO()
    for at, colour in enumerate(colours):
        sheet.paste(colour, (at * side, 0, (at + 1) * side, side))
    sheet.save(out, "PNG")
    return out.getvalue()


def squares(characters):
    """A font whose every character is a square of 0.6 em, with an advance of 0.7 em."""
    pen, out = TTGlyphPen(None), io.BytesIO()
    pen.moveTo((0, 0))
    for point in ((0, 600), (600, 600), (600, 0)):
        pen.lineTo(point)
    pen.closePath()
    names = {ord(each): f"g{ord(each)}" for each in characters}
    font, order = FontBuilder(1000), [".notdef", *names.values()]
    font.setupGlyphOrder(order)
    font.setupCharacterMap(names)
    font.setupGlyf(dict.fromkeys(order, pen.glyph()))
    font.setupHorizontalMetrics(dict.fromkeys(order, (700, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Squares", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(out)
    return out.getvalue()


def played(project, steps="wait 50", *flags, status=0):
    project.save()
    scenario = project.write("s.scenario", steps)
    return run_here(
        "test",
        project.root,
        scenario,
        "--strict",
        "--record",
        project / "out",
        *flags,
        status=status,
    )


def screens(project, *waits):
    played(project, "".join(f"wait {ms}\nshot {at}.png\n" for at, ms in enumerate(waits)))
    return [Image.open(project / f"out/{at}.png").convert("RGB") for at in range(len(waits))]


def printed(project, steps="wait 50"):
    played(project, steps)
    return [line[6:] for line in (project / "out/transcript.txt").read_text("utf-8").splitlines()]
