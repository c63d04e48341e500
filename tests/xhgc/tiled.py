"""Small Tiled maps, written as Tiled writes them. Each has 3 x 2 tiles of 4 x 4 pixels."""

import io

from PIL import Image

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
