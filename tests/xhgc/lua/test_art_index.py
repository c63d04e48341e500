from cartbuild.xhgc.convert.scripts import compile_loader, compile_text
from cartbuild.xhgc.lua.art_index import ArtIndex, encode_art_index, linked_art, module_text
from cartbuild.xhgc.lua.loader import link_modules, with_placeholder_filled

FRAMES = {"a": (1, 0, 0, 8, 8), "fox/1": (2, 8, 0, 4, 4)}


def module(library, frames, animations):
    index = encode_art_index(["p-1.atlas", "p-2.atlas"], frames, animations)
    return with_placeholder_filled(compile_text(module_text("p", library), "p.lua"), index)


def test_the_indexes_in_a_cart_are_read_back():
    scripts = {
        "atlas.lua": module("atlas", FRAMES, {"fox": [("fox/1", 100), ("a", 50)]}),
        "font.lua": module("font", {"a": (1, 2), "": (0, 20)}, {}),
        "other.lua": module("map", {}, {}),
        "short.lua": compile_text(b"require 'cartbuild.atlas'", "short.lua"),
    }
    pages = ["p-1.atlas", "p-2.atlas"]
    frames = {"a": "1\t0\t0\t8\t8", "fox/1": "2\t8\t0\t4\t4"}
    assert linked_art(link_modules(compile_loader(), "main.lua", scripts)) == {
        "atlas.lua": ArtIndex("atlas", pages, frames, ["fox"], {"fox": "fox/1\t100\ta\t50"}, ""),
        "font.lua": ArtIndex("font", pages, {"a": "1\t2"}, [], {}, "0\t20"),
    }
