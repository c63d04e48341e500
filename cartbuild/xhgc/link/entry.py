"""Make the ENTRY segment: the entry script's bytecode, and its modules if it uses `require`."""

from collections.abc import Sequence
from typing import NamedTuple

from cartbuild.core.report.diagnostics import Diagnostic, failure, note, warning
from cartbuild.core.state.workspace import Workspace
from cartbuild.xhgc.link.atlases import LinkedAtlas
from cartbuild.xhgc.lua.loader import link_modules, needs_loader, with_placeholder_filled
from cartbuild.xhgc.plan.cart_plan import CartPlan, PackedFile


class LinkedEntry(NamedTuple):
    """The ENTRY segment."""

    code: bytes  # empty if the entry is not a Lua script
    scripts: Sequence[PackedFile]  # the files whose bytecode it contains
    diagnostics: Sequence[Diagnostic] = ()


def link_entry(workspace: Workspace, cart: CartPlan, atlases: Sequence[LinkedAtlas]) -> LinkedEntry:
    """Return the entry's bytecode, joined with the loader and all modules if it uses `require`."""
    entry = next(file for file in cart.files if file.path == cart.entry)
    if entry.compiled is None:
        return LinkedEntry(b"", [])
    facts = workspace.blob(entry.compiled).facts
    code = workspace.read(entry.compiled)
    if facts.get("uses_require"):
        return _link_modules(workspace, cart, atlases, entry, bytes.fromhex(facts["loader"]))
    diagnostics = []
    if facts.get("is_ready_made") and needs_loader(code):
        message = (
            "is ready-made bytecode that seems to use require, which the device lacks; "
            "pack its source instead, so that its modules can be linked"
        )
        diagnostics.append(warning("entry-bytecode", entry.source.name, message))
    elif cart.generated.modules:
        message = "does not use require, so the modules of art, maps and data are left out"
        diagnostics.append(note(entry.source.name, message))
    return LinkedEntry(code, [entry], diagnostics)


def _link_modules(
    workspace: Workspace,
    cart: CartPlan,
    atlases: Sequence[LinkedAtlas],
    entry: PackedFile,
    loader: bytes,
) -> LinkedEntry:
    """Put the entry, the other .lua scripts and the generated modules inside the loader."""
    scripts = []
    bytecode = {}  # by pack path
    for file in cart.files:
        if file.compiled and (file is entry or file.path.endswith(".lua")):
            scripts.append(file)
            bytecode[file.path] = workspace.read(file.compiled)
    for module in cart.generated.modules:
        bytecode[module.path] = workspace.read(module.compiled)
    try:
        for linked in atlases:
            path = linked.atlas.module.path
            bytecode[path] = with_placeholder_filled(bytecode[path], linked.art_index)
        return LinkedEntry(link_modules(loader, entry.path, bytecode), scripts)
    except ValueError:
        message = "uses require, which needs a compiler for Lua 5.4; use the built-in one"
        raise failure(entry.source.name, message) from None
