"""SVG without the SDK."""

import random
import struct
import sys
from typing import NamedTuple

import pytest
from pytest import approx

from cartbuild.awtk.markup import parse
from cartbuild.awtk.svg.drawing import read_drawing
from cartbuild.core.items import Source

BLACK, RED, BLUE = "000000ff", "ff0000ff", "0000ffff"
STOPS = '<stop offset="25%" stop-color="red"/><stop offset="1" style="stop-color:blue"/>'
BOX = '<rect width="8" height="4" {}/>'


class Shape(NamedTuple):
    commands: str
    numbers: list
    fill: object
    stroke: str
    width: float


def decoded(data):
    """The size and the paths of a BSVG file."""
    assert data[:8] == bytes.fromhex("15111820 02000000")
    at, shapes = 16, []

    def take(layout):
        nonlocal at
        at += struct.calcsize(layout)
        return struct.unpack_from(layout, data, at - struct.calcsize(layout))

    while (head := take("<3Bxf"))[0]:
        _, fill_kind, has_stroke, width = head
        ends = take("<4f") if fill_kind == 2 else ()
        fill, stroke = (take(f"{4 * count}s")[0].hex() for count in (fill_kind, has_stroke))
        commands, numbers = "", []
        while kind := take("<I")[0]:
            commands += " MLCZ"[kind]
            numbers += take(f"<{(0, 2, 2, 6, 0)[kind]}f")
        shapes.append(Shape(commands, numbers, (*ends, fill) if ends else fill, stroke, width))
    assert at == len(data)
    return struct.unpack_from("<2I", data, 8), shapes


def convert(app, body, root='width="20" height="10"', warnings=()):
    app.design("images/svg/s.svg", f"<svg {root}>{body}</svg>")
    assert app.build_here().warnings == list(warnings)
    return decoded(app.raw("images/svg/s.bsvg"))


def test_basic_shapes(app):
    body = """<rect x="1" y="10%" width="2" height="4pt"/><line x2="3" y2="4" stroke="#00f"/>
      <polygon points="1,2 3-4 5"/><polyline points="1 2 3 4" fill="none"/><circle r="0"/><path/>
      <ellipse cx="10" cy="5" rx="2" ry="1"/><circle r="3"/><defs><rect/></defs><title>t</title>"""
    size, (rect, line, polygon, polyline, ellipse, circle) = convert(app, body)
    assert size == (20, 10)
    assert rect == ("MLLLZ", [1, 1, 3, 1, 3, 6, 1, 6], BLACK, "", 1)
    assert line == ("ML", [0, 0, 3, 4], BLACK, BLUE, 1)
    assert (polygon[:2], polyline[:3]) == (("MLZ", [1, 2, 3, -4]), ("ML", [1, 2, 3, 4], ""))
    assert ellipse.commands == "MCCCCZ"
    assert ellipse.numbers[:8] == approx([12, 5, 12, 5.552285, 11.10457, 6, 10, 6])
    assert (circle.numbers[::6], circle.numbers[1::6]) == ([3, 0, -3, 0, 3], [0, 3, 0, -3, 0])
    assert app.constant("images/s.bsvg").payload == app.raw("images/svg/s.bsvg")


@pytest.mark.parametrize(
    ("data", "commands", "numbers"),
    [
        ("m1 2 3 4h1V.5.25z l1e1-1", "MLLLLZL", [1, 2, 4, 6, 5, 6, 5, 0.5, 5, 0.25, 11, 1]),
        ("M0 0c1 1 2 1 3 0s2-1 3 0", "MCC", [0, 0, 1, 1, 2, 1, 3, 0, 4, -1, 5, -1, 6, 0]),
        ("M0 0Q3 3 6 0t6 0", "MCC", [0, 0, 2, 2, 4, 2, 6, 0, 8, -2, 10, -2, 12, 0]),
        ("M0,0&#10;L1 0S2 2 3 3", "MLC", [0, 0, 1, 0, 1, 0, 2, 2, 3, 3]),
        ("M2 0a2 2 0 01-2 2", "MC", [2, 0, 2, 1.10457, 1.10457, 2, 0, 2]),
        ("M2 0A0 2 0 0 1 3 3a1 1 0 0 0 0 0", "ML", [2, 0, 3, 3]),
    ],
)
def test_paths(app, data, commands, numbers):
    _, [shape] = convert(app, f'<path d="{data}"/>')
    assert shape[:2] == (commands, approx(numbers, abs=1e-5))


def test_each_step_is_rounded_as_bsvggen_rounds_it(app):
    _, [shape] = convert(app, '<path d="M16777216 0h1h1"/>')
    assert shape.numbers[::2] == [16777216] * 3


@pytest.mark.parametrize(
    ("transform", "end"),
    [
        ("translate(1) scale(2, 3)", [5, 3]),
        ("matrix(1 2 3 4 5 6)", [10, 14]),
        ("rotate(90)", [-1, 2]),
        (" rotate(180 1 1),skewX(45)", [-1, 1]),
        ("skewY(45) scale(2)", [4, 6]),
    ],
)
def test_transforms(app, transform, end):
    _, [shape] = convert(app, f'<g transform="{transform}"><line x2="2" y2="1"/></g>')
    assert shape.numbers[2:] == approx(end, abs=1e-5)


@pytest.mark.parametrize(
    ("root", "size", "end", "width"),
    [
        ("", (100, 100), [2, 1], 1),
        ('viewBox="1,1,8,4"', (8, 4), [1, 0], 1),
        ('viewBox="0 0 9 9" width="1in" height="90.0px"', (90, 90), [20, 10], 10),
        ('viewBox="0 0 0 0" width="7.9" height="50%"', (7, 50), [2, 1], 1),
    ],
)
def test_size_and_view_box(app, root, size, end, width):
    found, [shape] = convert(app, '<line x2="2" y2="1"/>', root)
    assert (found, shape.numbers[2:], shape.width) == (size, end, width)


def test_a_nested_svg_has_its_own_frame(app):
    body = '<svg x="5" width="4" height="4" viewBox="0 0 2 2"><line x2="100%" y2="1"/></svg>'
    assert convert(app, body)[1][0].numbers == [5, 0, 9, 2]


def test_paint_is_inherited_and_a_style_wins(app):
    own = ["", 'fill="none" style="fill: rgb(1, 2, 3); stroke-width:0"', 'fill="currentColor"']
    boxes = "".join(map(BOX.format, own))
    _, shapes = convert(
        app, f'<g fill="Red" stroke="blue" stroke-width="3" color="#123">{boxes}</g>'
    )
    assert [each[2:] for each in shapes] == [
        (RED, BLUE, 3),
        ("010203ff", "", 0),
        ("112233ff", BLUE, 3),
    ]


def test_linear_gradients(app):
    body = f"""<linearGradient id="a" href="#b">{STOPS}</linearGradient>
      <linearGradient id="b" xlink:href="#a"/>
      <linearGradient id="c" href="#a" gradientUnits="userSpaceOnUse" x2="0" y2="100%"/>
      <linearGradient id="d"><stop offset="0" stop-color="red"/></linearGradient>"""
    body += "".join(BOX.format(f'fill="url(#{name})" transform="translate(1)"') for name in "bcd")
    fills = [shape.fill for shape in convert(app, body)[1]]
    assert fills == [(3, 0, 9, 0, RED + BLUE), (1, 2.5, 1, 10, RED + BLUE), RED]


def test_a_title_in_a_legacy_code_page_does_no_harm(app):
    app.design("images/svg/s.svg", "<svg><title>图</title><rect/></svg>".encode("gbk"))
    assert app.build_here().err == ""
    assert decoded(app.raw("images/svg/s.bsvg"))[1][0].commands == "MLLLZ"


def test_text_is_stored_with_a_warning(app):
    app.design("images/svg/s.svg", '<svg>\n<text x="1" y="2"> a&amp;b </text></svg>')
    assert "s.svg:2: warning: <text> is not drawn" in app.build_here().err
    record = struct.pack("<3Bx3f", 1, 1, 0, 1, 1, 2) + bytes.fromhex(BLACK) + b"a&b\0"
    assert app.raw("images/svg/s.bsvg")[16:] == record + bytes(8)


def test_what_awtk_will_not_show_is_named_once_with_its_line(app):
    lines = {
        "<use> is not drawn": "<use/><use/>",
        "<style> is ignored": "<style>.a{fill:red}</style>",
        "rounded corners": BOX.format('rx="1"'),
        "opacity is ignored": BOX.format('style="fill-opacity:.5"'),
        "clip-path is ignored": '<g clip-path="url(#c)"/>',
        "a hidden element": '<g display="none"/>',
        "a dashed stroke": BOX.format('stroke="red" stroke-dasharray="1 2"'),
        "stroke-linecap": '<line x2="1" stroke="red" stroke-linecap="round"/>',
        "fill-rule evenodd": '<path fill-rule="evenodd" d="M0 0H9V9H0zM2 2H4V4H2z"/>',
        "a fill with a <radialGradient>": '<radialGradient id="r"/><g fill="url(#r)"/>',
        'a fill with the missing "#no"': '<g fill="url(#no)"/>',
        'the stroke "url(#g)" is ignored': '<g stroke="url(#g)" fill="url(#g)"/>',
        "a gradient keeps only": f'<linearGradient id="g">{STOPS * 2}',
        "a <stop> with no offset": '<stop stop-color="red"/></linearGradient>',
        'the path is read only up to "L5"': '<path d="M0 0L1 1L5"/>',
        'the transform is read only up to "spin(1)"': '<g transform="spin(1)"/>',
        "the drawing is stretched": '<svg viewBox="0 0 1 5"/>',
    }
    app.design("images/svg/s.svg", "\n".join(["<svg>", *lines.values(), "</svg>"]))
    said = app.build_here().err.splitlines()
    for line, (words, message) in enumerate(zip(lines, said, strict=True), 2):
        assert f"s.svg:{line}: warning: {words}" in message and "[svg-unsupported]" in message
    app.build_here("--strict", status=1)


def test_what_changes_nothing_is_not_warned_of(app):
    body = """<style/><g fill-rule="evenodd" stroke-linecap="round" stroke-opacity=".5" opacity="1">
      <path d="M0 0H9V9H0zM2 2V4H4V2z"/>
      <path d="M0 0H1V1H0zM2 2H4V4H2z" stroke-dasharray="1"/></g>"""
    assert len(convert(app, body)[1]) == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("<html/>", "s.svg:1: error: has no <svg> element"),
        ('<svg>\n<path d="M1e39 0L0 0"/></svg>', "s.svg:2: error: has a number that is out of"),
        ('<svg width="-1"/>', "s.svg:1: error: has a number that is out of range"),
    ],
)
def test_unusable_files(app, text, words):
    app.design("images/svg/s.svg", text)
    assert words in app.build_here(status=1).err


def test_a_mutated_drawing_gives_a_file_or_a_diagnostic(app):
    text = f"""<svg viewBox="0 0 9 9" width="9">
      <linearGradient id="a" x1="1">{STOPS}</linearGradient>
      <g fill="url(#a)" transform="rotate(3 1 1) scale(2)" stroke="rgba(1,2,3,1)"><circle r="2"/>
      <path fill-rule="evenodd" d="M1 1a2 3 4 0 1 5 6T1 2zm1 1h1v1"/><text>t</text></g></svg>"""
    rng, outcomes = random.Random(1), set()
    pieces = ["", "0", "-", "1e38", "1e-44", "1e999", "%", '"', "<", "/", "(", "z", "中", "&#0;"]
    for _ in range(60):
        mutant = text
        for at in sorted(rng.sample(range(len(text)), 3), reverse=True):
            mutant = mutant[:at] + rng.choice(pieces) + mutant[at + 1 :]
        app.design("images/svg/s.svg", mutant)
        result = app.build_here(status=None)
        assert ("s.svg:" in result.err and ": error: " in result.err) == bool(result.status)
        outcomes.add(result.status)
    assert outcomes == {0, 1}


def test_a_build_with_nothing_to_do_does_not_load_the_converter(app):
    convert(app, BOX.format(""))
    said = app.run(sys.executable, "-X", "importtime", "-m", "cartbuild", "build").err
    assert "awtk.job" in said and "awtk.svg" not in said and "svgLib" not in said


SQUARE = "M0 0H9V9H0z"
GRADIENT = '<linearGradient id="g" {}>{}</linearGradient>' + BOX.format('fill="url(#g)"')


def read(tmp_path, body, root=""):
    """Return the shapes of a drawing, and the problem that each warning names."""
    (tmp_path / "s.svg").write_text(f"<svg {root}>{body}</svg>")
    drawing, warnings = read_drawing("s.svg", parse(Source("s.svg", str(tmp_path / "s.svg"))).roots)
    return drawing.shapes, [each.message.split(";")[0] for each in warnings]


@pytest.mark.parametrize(
    ("body", "problem"),
    [
        ('<g opacity=".9"/>', "opacity is ignored"),
        ('<g fill="#01020380"/>', "opacity is ignored"),
        (BOX.format('stroke="red" stroke-opacity="0"'), "opacity is ignored"),
        (BOX.format('fill="none" fill-opacity="0"'), None),
        (BOX.format('ry="1"'), "rounded corners are drawn square"),
        (BOX.format('stroke="red" stroke-linecap="round" stroke-dasharray="0"'), None),
        ('<line x2="1" stroke="red" stroke-linecap="butt"/>', None),
        ('<g visibility="hidden" mask="none"/>', "a hidden element is still drawn"),
        ('<svg viewBox="0 0 1 5" preserveAspectRatio="none"/>', None),
        ("<title>fill: red</title>", None),
        (GRADIENT.format('spreadMethod="repeat"', STOPS), "spreadMethod is ignored"),
        (GRADIENT.format('gradientTransform="scale(2)"', STOPS), "gradientTransform is ignored"),
        (GRADIENT.format('gradientTransform="scale(1)"', STOPS), None),
        (GRADIENT.format("", '<stop offset="0" stop-color="#0008"/>'), "opacity is ignored"),
        (
            GRADIENT.format("", '<stop offset="0" stop-color="red" stop-opacity="0"/>'),
            "opacity is ignored",
        ),
        (
            GRADIENT.format("", '<stop offset="0"/>'),
            "a <stop> with no offset or stop-color is left out",
        ),
    ],
    ids=range(16),
)
def test_each_loss_by_itself(tmp_path, body, problem):
    assert read(tmp_path, body)[1] == list(filter(None, [problem]))


@pytest.mark.parametrize(
    ("data", "warns"),
    [
        ("M0 0L20 10L0 20zM11 9L13 10L11 11z", True),
        ("M20 0L0 10L20 20zM9 9L7 10L9 11z", True),
        ("M10 10L30 20L10 30zM21 19L23 20L21 21z", True),
        ("M10 10L30 20L10 30zM21 19L21 21L23 20z", False),
        ("M0 0L20 10L0 20zM11 1L13 2L11 3z", False),
        (f"{SQUARE}M2 2H14V4H2z", False),
        (f"{SQUARE}M2 2V8H8V2zM3 3H4V4H3z", False),
        (f"{SQUARE}M2 2L4 4", False),
        (f"{SQUARE}M2 2L3 3L4 4", False),
    ],
)
def test_evenodd_matters_only_where_it_makes_a_hole(tmp_path, data, warns):
    assert bool(read(tmp_path, f'<path fill-rule="evenodd" d="{data}"/>')[1]) == warns
    assert read(tmp_path, f'<path d="{data}"/>')[1] == []


def test_paint_that_cannot_be_read(tmp_path):
    boxes = BOX.format('fill="odd" stroke="odd"') + BOX.format('fill="currentColor" stroke="none"')
    shapes, _ = read(tmp_path, f'<g fill="red" stroke="blue">{boxes}</g>' + GRADIENT.format("", ""))
    paints = [(bytes.fromhex(RED), bytes.fromhex(BLUE)), (bytes(4), None), (None, None)]
    assert [(shape.fill, shape.stroke) for shape in shapes] == paints


def test_a_gradient_spans_its_shape_and_keeps_its_stops_apart(tmp_path):
    stops = '<stop offset="2" stop-color="red"/><stop offset="0" stop-color="blue"/>'
    body = f'<linearGradient id="g" x1=".5" y2="1">{stops}</linearGradient>'
    [shape], _ = read(tmp_path, body + BOX.format('x="2" y="1" fill="url(#g)"'))
    assert [*shape.fill.start, *shape.fill.end] == approx([10, 5, 10.004, 5.004])


def test_a_single_point_and_blank_text_are_not_shapes(tmp_path):
    assert read(tmp_path, '<path d="M1 1z"/><text> </text>')[0] == []


def test_the_outermost_svg_has_no_position(tmp_path):
    [shape], _ = read(tmp_path, '<line x2="50%"/>', 'x="5" width="8" height="0"')
    assert shape.outline[1].points == ((4, 0),)
