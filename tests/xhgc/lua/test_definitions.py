import re

import pytest

from cartbuild.xhgc.convert.scripts import compile_text
from cartbuild.xhgc.lua.art_index import ArtIndex
from cartbuild.xhgc.lua.definitions import art_definitions, definitions_text
from tests.xhgc.lua.library import Library


def block(text, words):
    """Return the paragraph that has these words."""
    (found,) = [each for each in text.split("\n\n") if words in each]
    return found


def test_a_function_has_its_parameters_its_results_and_its_limits():
    text = definitions_text()
    compile_text(text.encode(), "device.lua")
    image, size, init = (
        block(text, f"function {name}(") for name in ("ui.image", "system.screen_size", "init")
    )
    assert "top level" in image and "---@return string? problem" in image
    assert "top level" not in size and "problem" not in size and size.count("@return") == 2
    assert "@return" not in init and init.endswith("function init(self) end")
    assert "PatchProperties" in block(text, "function ui.patch(") and "PatchProp" not in image


def test_a_patch_takes_the_patchable_fields_of_every_widget():
    patch = block(definitions_text(), "@class PatchProperties")
    types = dict(re.findall(r"@field (\S+) (\S+)", patch))
    assert {"src?", "text?", "rect?"} <= set(types) and not {"id?", "input?"} & set(types)
    assert (types["style?"], types["hidden?"]) == ("ButtonStyle|ImageStyle", "boolean")


def test_an_atlas_lists_its_names():
    text = art_definitions("art", ArtIndex("atlas", [], {'a "b"': ""}, [], {}, ""))
    assert '---@alias art.Frame\n---| "a \\034b\\034"\n' in text
    assert "---@alias art.Animation\n---| string\n" in text
    assert '---@field ["a \\034b\\034"] ImageProperties' in text


@pytest.mark.parametrize(
    ("kind", "name", "made"),
    [("atlas", "art", "art.sprite('fox/1', 0, 0)"), ("font", "font", "font.text('', 0, 0)")],
)
def test_the_editor_knows_each_function_that_a_module_has(kind, name, made):
    library = Library()
    real = {*library.globals[name], *library.run(f"return getmetatable({made})")} - {"__index"}
    text = art_definitions(name, ArtIndex(kind, [], {}, [], {}, ""))
    assert set(re.findall(r"@field (\w+)", text)) - {"x", "y"} == real
