"""Checking the literal frames, animations and text in scripts against the atlases and fonts."""

from collections.abc import Iterator

from cartbuild.core.report.diagnostics import Diagnostic, quote, some_of, suggestion, warning
from cartbuild.xhgc.check.cart_facts import CartFacts
from cartbuild.xhgc.lua.art_index import ATLAS_LIBRARY, ArtIndex, linked_art
from cartbuild.xhgc.lua.loader import candidates
from cartbuild.xhgc.lua.scanner import ANY

_MAX_SUGGESTIONS = 50  # each one compares with every name


def check_art(cart: CartFacts) -> Iterator[Diagnostic]:
    uses = list(cart.references("frame", "animation", "characters"))
    arts, reported = linked_art(cart.code) if uses else {}, 0
    guarded = {each.literal for _, each in cart.references("frame-guard")}
    loaded = cart.loaded_scripts() if arts else set()
    for script, (kind, literal, line) in uses:
        module, _, name = literal.partition(":")
        art = next((arts[path] for path in candidates(module, cart.entry) if path in arts), None)
        is_tested = kind == "frame" and not guarded.isdisjoint((literal, f"{module}:{ANY}"))
        if not art or is_tested or script.entry.path not in loaded:
            continue
        if fault := _fault(kind, name, module, art, suggest=reported < _MAX_SUGGESTIONS):
            reported += 1
            warning_name = "glyph-missing" if kind == "characters" else "frame-missing"
            yield warning(warning_name, script.origin, fault, line)


def _fault(kind: str, name: str, module: str, art: ArtIndex, suggest: bool) -> str:
    if (kind == "characters") == (art.kind == ATLAS_LIBRARY):  # the call itself will fail
        return ""
    if kind == "characters":
        lacking = [each for each in dict.fromkeys(name) if each >= " " and each not in art.frames]
        fix = 'add to the font\'s "characters"'
        return f"the font {module} is built without {some_of(lacking)}; {fix}" if lacking else ""
    known = list(art.frames) if kind == "frame" else art.animations
    if name in known:
        return ""
    fix = suggestion(name, known if suggest else ()) or f"; it has {some_of(known) or 'none'}"
    return f"the atlas {module} has no {kind} {quote(name)}{fix}"
