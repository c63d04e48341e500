"""Describe the device's API and a cart's modules to the Lua Language Server, for editors."""

from collections.abc import Iterator, Mapping, Sequence

from cartbuild.xhgc.device import api
from cartbuild.xhgc.lua.art_index import ATLAS_LIBRARY, ArtIndex
from cartbuild.xhgc.lua.literals import lua_literal

_HEAD = """\
---@meta
-- The API of the device, for editors. `cartbuild init` wrote this, and it is not packed.

---Load a module that lies beside the entry script. cartbuild links it into the cart.
---@param name string
---@return unknown
function require(name) end
"""
_ATLAS = """\
---@class {name}.Sprite
---@field x number
---@field y number
---@field show fun(self: {name}.Sprite, frame: {name}.Frame|string|(string|number)[]): {name}.Sprite
---@field move fun(self: {name}.Sprite, x: number, y: number): {name}.Sprite
---@field flip fun(self: {name}.Sprite, flipped: boolean): {name}.Sprite
---@field play fun(self: {name}.Sprite, animation: {name}.Animation|string|(string|number)[], options?: {{ ms?: number, done?: fun(sprite: {name}.Sprite) }}): {name}.Sprite
---@field remove fun(self: {name}.Sprite)

---@class {name}
---@field frames {name}.Frames
---@field sprite fun(frame: {name}.Frame|string|(string|number)[], x: number, y: number): {name}.Sprite
"""  # noqa: E501
_FONT = """\
---@class {name}.Text
---@field set fun(self: {name}.Text, value: string|number|(string|number)[]): {name}.Text
---@field move fun(self: {name}.Text, x: number, y: number): {name}.Text
---@field remove fun(self: {name}.Text)

---@class {name}
---@field line_height integer
---@field text fun(value: string|number|(string|number)[], x: number, y: number, align?: "left"|"center"|"right", width?: number): {name}.Text
---@field measure fun(value: string|number|(string|number)[], width?: number): integer, integer
"""  # noqa: E501
_PATCH = "PatchProperties"


def editor_settings(scripts: str, definitions: Sequence[str]) -> Mapping[str, object]:
    """Return the content of `.luarc.json`, for a project with these folders."""
    return {
        "runtime.version": "Lua 5.4",
        "runtime.builtin": dict.fromkeys(api.ABSENT_LIBRARIES, "disable"),
        "runtime.path": [f"{scripts}/?.lua", f"{scripts}/?/init.lua"],
        "workspace.library": list(definitions),
        "diagnostics.globals": list(api.CALLBACKS),
    }


def definitions_text() -> str:
    """Return the definitions of the device's API."""
    return "\n".join([_HEAD, *("\n".join(block) + "\n" for block in _blocks())])


def art_definitions(name: str, art: ArtIndex) -> str:
    """Return the definitions of the module of a font, or of an atlas with its frames' names."""
    lines = [f"---@meta {name}", "-- For editors. Each build writes this again.", ""]
    template = _FONT
    if art.kind == ATLAS_LIBRARY:
        lines += _atlas_names(name, art)
        template = _ATLAS
    lines += ["", template.format(name=name) + "local module = {}", "return module", ""]
    return "\n".join(lines)


def _atlas_names(name: str, atlas: ArtIndex) -> Iterator[str]:
    """Yield the lines that list an atlas's frames and animations."""
    for kind, names in (("Frame", atlas.frames), ("Animation", atlas.animations)):
        yield f"---@alias {name}.{kind}"
        for each in names:
            yield f"---| {lua_literal(each).decode()}"
        if not names:
            yield "---| string"
        yield ""
    yield f"---@class {name}.Frames"
    yield "---@field [string] ImageProperties"
    yield "---@field [(string|number)[]] ImageProperties"
    for each in atlas.frames:
        yield f"---@field [{lua_literal(each).decode()}] ImageProperties"


def _blocks() -> Iterator[list[str]]:
    """Yield the lines of each class, module and function."""
    for name, description in api.HANDLES.items():
        yield [f"---{description}", f"---@class (exact) {name}: userdata"]
    for name, fields in {**api.TABLES, _PATCH: _patchable_fields()}.items():
        yield [f"---@class {name}", *(f"---@field {_typed(field)}" for field in fields)]
    for name, module in api.MODULES.items():
        yield [f"---{module.description}", f"---@class {name}lib", f"{name} = {{}}"]
        for member, function in module.functions.items():
            yield _function(f"{name}.{member}", function, can_refuse=True)
    for name, function in api.CALLBACKS.items():
        yield _function(name, function, can_refuse=False)


def _patchable_fields() -> list[api.Value]:
    """Return the fields of all kinds of widget, as a handle's type does not say its kind."""
    merged: dict[str, api.Value] = {}
    for table in api.WIDGETS.values():
        for field in api.TABLES[table]:
            first = merged.get(field.name, field)
            if first.type != field.type:  # only `style` has several types
                either = f"{first.type}|{field.type}"
                field = field._replace(type=either, description="How it looks.")
            merged[field.name] = field._replace(optional=True)
    return [field for field in merged.values() if field.patchable]


def _function(name: str, function: api.Function, can_refuse: bool) -> list[str]:
    """Return the lines of one function. `can_refuse` says that it may return `nil, message`."""
    lines = [f"---{function.description}"]
    if function.needs_app:
        lines += ["---", "---It fails at a script's top level: call it from `init` or later."]
    for parameter in function.parameters:
        if set(parameter.type.split("|")) == set(api.WIDGETS.values()):
            parameter = parameter._replace(type=_PATCH)
        lines.append(f"---@param {_typed(parameter)}")
    # A result is not marked as optional, or the editor would complain at every use of one.
    lines += [
        f"---@return {each.type} {each.name} # {each.description}" for each in function.results
    ]
    if can_refuse and len(function.results) == 1:
        lines.append("---@return string? problem # Why it was refused; the result is then nil.")
    names = ", ".join(parameter.name for parameter in function.parameters)
    return [*lines, f"function {name}({names}) end"]


def _typed(value: api.Value) -> str:
    return f"{value.name}{'?' if value.optional else ''} {value.type} # {value.description}"
