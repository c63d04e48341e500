"""Small Tiled maps, written as Tiled writes them. Each has 3 x 2 tiles of 4 x 4 pixels."""

import io
from typing import NamedTuple

from lupa import lua54
from PIL import Image

from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import Diagnostic
from cartbuild.xhgc.device.profile import Profile
from cartbuild.xhgc.plan.generated import plan_generated
from cartbuild.xhgc.plan.selection import select_files
from cartbuild.xhgc.read.pack import read_pack

MIRRORED, UPSIDE_DOWN, TRANSPOSED = 1 << 31, 1 << 30, 1 << 29
MARK, CLEAR = (0, 0, 255, 255), (0, 0, 0, 0)
ROCK = '<tileset firstgid="1" source="../sets/rock.tsx"/>'


def colour(number):
    return 40 * number, 90, 10, 255


def sheet(size=(4, 4), margin=0, spacing=0):
    """Return a PNG of four tiles, two to a row. Each has a mark at x 1, y 0 that shows its flips."""
    width, height = size
    picture = Image.new("RGBA", [2 * (margin + side) + spacing for side in size], "magenta")
    for at in range(4):
        x, y = margin + at % 2 * (width + spacing), margin + at // 2 * (height + spacing)
        picture.paste(colour(at + 1), (x, y, x + width, y + height))
        picture.putpixel((x + 1, y), MARK)
    out = io.BytesIO()
    picture.save(out, "PNG")
    return out.getvalue()


def xml(tag, *children, **attributes):
    listed = "".join(f' {key.rstrip("_")}="{value}"' for key, value in attributes.items())
    return f"<{tag}{listed}>{''.join(children)}</{tag}>"


def tile_set(*children, picture="rock.png", **attributes):
    image = xml("image", source=picture) if picture else ""
    attributes = {"name": "rock", "tilewidth": 4, "tileheight": 4} | attributes
    return xml("tileset", image, *children, **attributes)


def layer(*cells, name="ground", **attributes):
    """Return a tile layer. The cells that are not given are empty."""
    data = xml("data", ",".join(map(str, [*cells, *[0] * 6][:6])), encoding="csv")
    return xml("layer", data, **{"name": name, "width": 3, "height": 2} | attributes)


def properties(**values):
    """Each value is a type and a text."""
    listed = (xml("property", name=n, type=t, value=v) for n, (t, v) in values.items())
    return xml("properties", *listed)


def tmx(*children, sets=ROCK, **attributes):
    """Return a map whose children start on line 3, one to a line."""
    size = {"width": 3, "height": 2, "tilewidth": 4, "tileheight": 4}
    body = xml("map", sets, *(f"\n{child}" for child in children), **size | attributes)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}'


def add_maps(project, script='require "maps.cave"', **keys):
    """Give the project a chunk of maps, and the tile set that `ROCK` names."""
    project.chunks.append(
        {"type": "RES", "glob": "maps/*", "strip_prefix": "", "tile_map": True, **keys}
    )
    project.write("script/main.lua", script)
    project.write("sets/rock.png", sheet())
    project.write("sets/rock.tsx", tile_set())
    project.save()
    return project.chunks[-1]


def planned(project, **figures):
    """Return what a build would generate for the project, on a device with these figures."""
    project.save()
    tree = SourceTree(str(project.root))
    document = tree.document("pack.json")
    selection = select_files(tree, read_pack(document, tree.root, {}), document)
    generated = plan_generated(tree, selection, Profile(**figures), None)
    document.finish()
    return generated


class Made(NamedTuple):
    picture: Image.Image
    module: object  # the Lua table
    notes: list


def made(project, text, name="cave.tmx"):
    """Write the project's only map, and run its conversions and its module in this process."""
    project.write(f"maps/{name}", text)
    generated, payloads, facts = planned(project), [], []
    for conversion in (*generated.maps.values(), *(each.compiled for each in generated.modules)):
        with open(project / "payload", "wb") as out:
            facts.append(conversion.run(conversion.sources, conversion.options, out))
        payloads.append((project / "payload").read_bytes())
    pixels, library, module = payloads
    size = facts[0]["width"], facts[0]["height"]
    lua = lua54.LuaRuntime()
    lua.globals().require = {"cartbuild.map": lua.execute(library)}.get
    notes = [str(Diagnostic(*note)) for each in facts for note in each.get("diagnostics", ())]
    return Made(Image.frombytes("RGBA", size, pixels, "raw", "BGRA"), lua.execute(module), notes)


def plain(value):
    """Return a Lua value with its tables as dicts, or as lists if they count from 1."""
    if lua54.lua_type(value) != "table":
        return value
    items = {key: plain(item) for key, item in value.items()}
    if items and set(items) == set(range(1, len(items) + 1)):
        return [items[key] for key in sorted(items)]
    return items
