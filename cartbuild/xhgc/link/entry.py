"""ENTRY: the entry script's bytecode, with the modules linked in if it uses `require`."""

from collections.abc import Sequence

from cartbuild.core.report.diagnostics import Diagnostic, failure, warning
from cartbuild.core.state.workspace import Workspace
from cartbuild.xhgc.link.atlases import LinkedAtlas
from cartbuild.xhgc.lua.loader import link_modules, needs_loader, with_placeholder_filled
from cartbuild.xhgc.plan.cart_plan import CartPlan, PackedFile


def link_entry(
    workspace: Workspace, cart: CartPlan, atlases: Sequence[LinkedAtlas]
) -> tuple[bytes, list[PackedFile], list[Diagnostic]]:
    """ENTRY's bytes, and the scripts that are in them."""
    entry = next(file for file in cart.files if file.path == cart.entry)
    if entry.compiled is None:
        return b"", [], []
    facts, compiled = workspace.blob(entry.compiled).facts, workspace.read(entry.compiled)
    code, loader = compiled[: facts["size"]], compiled[facts["size"] :]
    if "references" not in facts and needs_loader(code):
        message = (
            "is ready-made bytecode that seems to use require, which the device lacks; "
            "pack its source instead, so that its modules can be linked"
        )
        return code, [entry], [warning("entry-bytecode", entry.source.name, message)]
    if not loader:
        message = "does not use require, so the modules of art, maps and data are left out"
        notes = [Diagnostic("note", entry.source.name, message)] if cart.generated.modules else []
        return code, [entry], notes
    scripts = {
        file.path: code if file is entry else workspace.read(file.compiled)
        for file in cart.files
        if file.compiled and (file is entry or file.path.endswith(".lua"))
    }
    scripts |= {module.path: workspace.read(module.compiled) for module in cart.generated.modules}
    try:
        for atlas, _, index in atlases:
            scripts[atlas.module.path] = with_placeholder_filled(scripts[atlas.module.path], index)
        code = link_modules(loader, entry.path, scripts)
    except ValueError:
        message = "uses require, which needs a compiler for Lua 5.4; use the built-in one"
        raise failure(entry.source.name, message) from None
    return code, [file for file in cart.files if file.path in scripts], []
