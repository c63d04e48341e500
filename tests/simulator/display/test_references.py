"""What a person would see decides whether two screens match, and whether a text is there."""

import io
import os
import random
from pathlib import Path

import pytest
from PIL import Image, ImageChops, PngImagePlugin

from cartbuild.simulator.display.references import NotAScreenshot, compare, encode_screenshot
from tests.simulator.support import in_init, painter

LABEL = "ui.label { text = 'Best 120', rect = { 40, 100, 200, 30 } } "


def random_widget(pick):
    rect = f"rect = {{ {pick.randrange(-20, 200)}, {pick.randrange(60, 200)}, {pick.randrange(30, 160)}, {pick.randrange(20, 90)} }}"
    text = f"text = '{pick.choice(['Score 0', 'Score 8', 'Game over', 'a b c d e f g'])}'"
    opacity = f"opacity = {pick.choice([255, 255, 255, 128])}"
    colour = pick.choice([0, 0xFF0000, 0xFFFFFF, 0x212121])
    return pick.choice(
        [
            f"ui.label {{ {text}, {rect}, {opacity} }}",
            f"ui.button {{ {text}, {rect}, {opacity}, style = {{ bg = {colour} }} }}",
            f"ui.container {{ {rect}, {opacity} }}",
            f"ui.image {{ src = 'halves.png', {rect}, {opacity} }}",
            f"ui.image {{ src = 'odd.png', {rect}, style = {{ tint = {colour} }} }}",
        ]
    )


def test_a_change_that_can_be_seen_fails_the_comparison():
    pick, paint, seen = random.Random(int(os.environ.get("CARTBUILD_SEED", 1))), painter(), 0
    for _ in range(int(os.environ.get("CARTBUILD_STEPS", 40))):
        before = [random_widget(pick) for _ in range(5)]
        after, at = list(before), pick.randrange(5)
        moved = after.pop(at)
        after.insert(*pick.choice([(at, random_widget(pick)), (pick.randrange(5), moved), (0, "")]))
        old, new = (in_init(" ".join(each)).device.scene() for each in (before, after))
        reference = encode_screenshot(paint, old)
        assert compare(paint, old, reference) is None
        apart = ImageChops.difference(paint.paint(old), paint.paint(new))
        if max(high for _, high in apart.getextrema()) > 24:
            seen += 1
            assert compare(paint, new, reference), (before, after)
    assert seen > 15


@pytest.mark.parametrize(
    ("body", "texts"),
    [
        (LABEL + "ui.image { src = 'odd.png', rect = { 0, 90, 300, 50 } }", []),
        (LABEL + "ui.image { src = 'clear.png', rect = { 0, 90, 300, 50 } }", ["Best 120"]),
        (LABEL + "ui.image { src = 'odd.png', rect = { 86, 90, 300, 50 } }", ["Best "]),
        (LABEL.replace("40,", "756,"), ["Best "]),
        (LABEL.replace("100,", "-22,"), []),
        ("ui.button { text = 'same', style = { bg = 0, text = 0 } }", []),
    ],
)
def test_only_what_can_be_read_is_text(body, texts):
    assert in_init(body).texts == ["EXIT", *texts]


def test_a_reference_in_the_first_format_still_matches_and_still_fails(project):
    picture = 'ui.image { src = "res/b.png", rect = { 0, 80, 400, %d } }'
    label = 'ui.label { text = "Score 0", rect = { 40, 300, 200, 30 } }'
    button = 'ui.button { text = "Go", rect = { 40, 100, 120, 50 } }'
    cover = 'ui.image { src = "res/b.png", rect = { 40, 300, 70, 25 } }'
    project.write("a.png", Path(__file__).with_name("first_format.png").read_bytes())
    project.write("a.scenario", "wait 20\nexpect screen a.png\n")
    for extra, status in (("", 0), (cover, 1)):
        project.write(
            "script/main.lua", f"function init() {picture % 200} {label} {button} {extra} end"
        )
        project.cartbuild("test", "a.scenario", status=status)


@pytest.mark.parametrize(
    "words",
    [
        '[[[1, 2, 30, 20], [1e999, 2], "Hi", 255, 255]]',
        '[[[1, 2, 30, 20], [1, 2], "Hi", NaN, 255]]',
        '[[[1, 2, 30, 20], [1, 2], "Hi", 255, [255]]]',
        '[[[1, 2, 30, 20], [1, 2], ["Hi"], 255, 255]]',
        '[[[99999999999, 2, 0, 0], [1, 2], "Hi", 255, 255]]',
        '[[[1, 2, 30, -20], [1, 2], "Hi", 255, 255]]',
        '[[[1, 2, 30], [1, 2], "Hi", 255, 255]]',
        "7",
        pytest.param("[" * 100_000, id="nested"),
    ],
)
def test_a_reference_with_damaged_words_is_refused(words):
    saved = Image.open(io.BytesIO(encode_screenshot(painter(), [])))
    chunks, out = PngImagePlugin.PngInfo(), io.BytesIO()
    for key, text in {**saved.text, "cartbuild-words": words}.items():
        chunks.add_text(key, text)
    saved.save(out, "PNG", pnginfo=chunks)
    with pytest.raises(NotAScreenshot):
        compare(painter(), [], out.getvalue())


def test_a_difference_names_only_the_words_that_show():
    cover = "ui.image { src = 'odd.png', rect = { 86, 90, 300, 50 } }"
    reference = encode_screenshot(painter(), in_init(cover).device.scene())
    difference = compare(painter(), in_init(LABEL + cover).device.scene(), reference)
    assert difference.description.startswith('"Best" at 40, 100 in #')
