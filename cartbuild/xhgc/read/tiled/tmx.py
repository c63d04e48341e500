"""Turn Tiled's XML into the shape of its JSON, so that one reader serves both formats.

Numbers and booleans stay text, as XML has them. Each object also gets the key `LINE`.
"""

from collections import defaultdict
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from cartbuild.core.read.jsonfile import MAX_NESTING
from cartbuild.core.report.diagnostics import failure

LINE = "<line>"  # no attribute can have this name
_LAYER_TYPES = {
    "layer": "tilelayer",
    "objectgroup": "objectgroup",
    "imagelayer": "imagelayer",
    "group": "group",
}
_LISTS = {"tileset": "tilesets", "tile": "tiles", "object": "objects", "item": "items"}
_IMAGE_KEYS = {
    "source": "image",
    "width": "imagewidth",
    "height": "imageheight",
    "trans": "transparentcolor",
}


def parse_tmx(text: str, name: str) -> dict[str, Any]:
    """Return the map, tile set or template that `text` holds."""
    root = _parse_xml(text, name)
    return _as_json(root) | {"type": root.tag}


def _parse_xml(text: str, name: str) -> Element:
    """Return the root element. Expat is used directly, as ElementTree does not give lines."""
    parser = expat.ParserCreate()
    builder = TreeBuilder()
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > MAX_NESTING:
            message = f"is nested more than {MAX_NESTING} levels deep, which is the limit"
            raise failure(name, message, parser.CurrentLineNumber)
        builder.start(tag, attributes | {LINE: str(parser.CurrentLineNumber)})

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def refuse_entity(*declaration: object) -> None:  # a few of them can expand to gigabytes
        message = "declares an XML entity, which Tiled never does; save it again in Tiled"
        raise failure(name, message, parser.CurrentLineNumber)

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(text, True)
    except expat.ExpatError as problem:
        message = f"invalid XML: {expat.ErrorString(problem.code)}; save it again in Tiled"
        raise failure(name, message, problem.lineno) from None
    return builder.close()


def _as_json(element: Element) -> dict[str, Any]:
    values: dict[str, Any] = dict(element.attrib)
    lists = defaultdict(list)
    for child in element:
        if child.tag in _LAYER_TYPES:
            lists["layers"].append(_as_json(child) | {"type": _LAYER_TYPES[child.tag]})
        elif child.tag in _LISTS and element.tag != "template":
            lists[_LISTS[child.tag]].append(_as_json(child))
        elif child.tag in ("properties", "animation"):
            lists[child.tag] += map(_as_json, child)
        elif child.tag == "image":
            values |= {key: child.get(attribute) for attribute, key in _IMAGE_KEYS.items()}
        elif child.tag == "data":
            values |= _tile_data(child)
        elif child.tag in ("polygon", "polyline"):
            pairs = (pair.partition(",") for pair in child.get("points", "").split())
            values[child.tag] = [{"x": x, "y": y, LINE: child.get(LINE)} for x, _, y in pairs]
        else:
            values[child.tag] = _as_json(child)
    if element.tag == "text":
        values["text"] = element.text
    elif element.tag in ("property", "item"):
        values.setdefault("value", element.text)  # where a text of several lines is kept
    return values | lists


def _tile_data(data: Element) -> dict[str, Any]:
    """Return the keys that hold a layer's tiles. The oldest format has an element for each."""
    if "encoding" in data.attrib:
        return {**data.attrib, "data": data.text or ""}
    return {"encoding": "csv", "data": ",".join(tile.get("gid", "0") for tile in data)}
