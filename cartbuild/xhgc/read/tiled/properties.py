"""Read the custom properties that Tiled lets a map, a tile or an object have."""

import sys

from cartbuild.core.report.diagnostics import quote
from cartbuild.xhgc.read.tiled.nodes import Node

Properties = dict[str, object]
_JSON_TYPES = {bool: "bool", int: "int", float: "float", dict: "class", list: "list"}


def read_properties(owner: Node) -> Properties:
    """Return the properties by name, each with the type that it was given in Tiled."""
    return {each.text("name"): _value(each) for each in owner.children("properties")}


def read_class(node: Node) -> str:
    """Return the class of a tile or an object. Only Tiled 1.9 saves it under that name."""
    return node.text("class") or node.text("type")


def _value(node: Node) -> object:
    match node.text("type", "string"):
        case "string" | "file" | "color":
            return node.text("value")
        case "int" | "object":  # an object is given by its id
            return node.integer("value", 0, -(1 << 63), (1 << 63) - 1)
        case "float":
            return float(node.number("value", largest=sys.float_info.max))
        case "bool":
            return node.flag("value")
        case "class":
            return _members(node)
        case "list":
            key = "value" if isinstance(node.values.get("value"), list) else "items"
            return [_value(item) for item in node.children(key)]
        case other:
            fact = f"the property {quote(node.text('name'))} has the unknown type {quote(other)}"
            raise node.error(f"{fact}; give it another in Tiled")


def _members(node: Node) -> Properties:
    """Return the members of a class. XML lists them as properties, and JSON has plain values."""
    members = node.values.get("value")
    if not isinstance(members, dict):
        return read_properties(node)
    listed = [
        {"name": name, "type": _JSON_TYPES.get(type(value), "string"), "value": value}
        for name, value in members.items()
    ]
    return read_properties(node._replace(values={"properties": listed}))
