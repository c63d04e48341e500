"""Patching widgets, and wrong calls of `ui`. halves.png is red on the left and blue on the right."""

import pytest

from tests.simulator.support import BLUE, RED, in_init


@pytest.mark.parametrize(
    ("patches", "colour"),
    [
        (["style = { flip_x = true }"], BLUE),
        (["style = { flip_x = true }", "src = 'halves.png'"], BLUE),  # a new source keeps the flip
        (["region = { 8, 0, 8, 8 }"], BLUE),
        (["region = { 8, 0, 8, 8 }", "src = 'halves.png'"], RED),  # but not the region
        (["style = { tint = -16711936 }"], (0, 255, 0)),
        (["style = { alpha = 0 }"], (255, 255, 255)),
    ],
)
def test_what_a_patch_keeps(patches, colour):
    calls = " ".join(f"assert(ui.patch(image, {{ {each} }}))" for each in patches)
    assert in_init("local image = ui.image { src = 'halves.png' } " + calls).pixels((2, 2)) == [
        colour
    ]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("ui.patch(image)", "ui.patch expects exactly handle and properties"),
        ("ui.patch(image, 1)", "properties must be a table"),
        ("ui.patch(ui.root(), {})", "unsupported UI object type"),
        ("ui.patch(image, { 1 })", "property names must be strings"),
        ("ui.patch(image, { style = 1 })", "property 'style' expects a table"),
        ("ui.patch(image, { opacity = 0.5 })", "property 'opacity' expects integer"),
        ("ui.patch(image, { region = { 0, 0, 0, 1 } })", "property 'region' is outside the image"),
        (
            "ui.patch(image, { rect = { 0, 0, 0, 1 } })",
            "property 'rect' width and height must be positive",
        ),
        (
            "ui.patch(image, { rect = { 1 << 31, 0, 1, 1 } })",
            "property 'rect' integer is out of range",
        ),
        (
            "ui.label { parent = image }",
            "property 'parent' must be a root, container, or button handle",
        ),
        ("ui.delete()", "ui.delete expects a handle"),
        ("ui.delete(ui.root())", "application root cannot be deleted"),
        ("ui.delete(image) and nil, ui.delete(image)", "nil attempt to use a deleted UI object"),
    ],
)
def test_a_wrong_call_gives_the_firmwares_message(call, message):
    assert in_init(f"local image = ui.image {{ src = 'odd.png' }} log.info({call})").log == [
        f"nil {message}"
    ]


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        ("ui.delete(nil)", "check that the widget was created"),
        ("ui.delete('name')", "not its id"),
        ("ui.label { rect = { 0.5, 0, 1, 1 } }", "0.5 is a float"),
        ("ui.label { txt = 'a' }", 'did you mean "text"?'),
        ("ui.patch(ui.label {}, { id = 'a' })", "only when the widget is made"),
        ("ui.image { src = 'halves.pgn' }", 'did you mean "halves.png"?'),
    ],
)
def test_an_ignored_refusal_comes_with_advice(call, advice):
    ((found, _),) = in_init(call).board.findings
    assert advice in found.message
