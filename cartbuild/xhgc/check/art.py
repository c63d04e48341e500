"""Check the frames, animations and text that scripts name against the cart's atlases and fonts."""

import re
from collections.abc import Iterator, Mapping, Sequence

from cartbuild.core.report.diagnostics import Diagnostic, note, quote, some_of, suggestion, warning
from cartbuild.xhgc.check.cart_facts import CartFacts
from cartbuild.xhgc.lua.art_index import ATLAS_LIBRARY, ArtIndex, linked_art
from cartbuild.xhgc.lua.built_names import NUMBER, VALUE
from cartbuild.xhgc.lua.loader import candidates
from cartbuild.xhgc.lua.references import ANY, BUILT_NAMES

_MAX_SUGGESTIONS = 50  # each one compares with every name
_LITERALS = ("frame", "animation", "characters")
_UNKNOWNS = {NUMBER: r"(\d+)", VALUE: "(.+)"}  # what each part of a template matches


def check_art(cart: CartFacts) -> Iterator[Diagnostic]:
    """Report names and characters that are missing, and names that are built from numbers."""
    if not any(cart.references(*_LITERALS, *BUILT_NAMES)):
        return
    arts = linked_art(cart.code)
    if arts:
        yield from _check_literals(cart, arts)
        yield from _check_built_names(cart, arts)


def _check_literals(cart: CartFacts, arts: Mapping[str, ArtIndex]) -> Iterator[Diagnostic]:
    """Warn of each frame, animation or character that a script names and its art lacks."""
    guarded = {each.literal for _, each in cart.references("frame-guard")}
    loaded = cart.loaded_scripts()
    reported = 0
    for script, (kind, literal, line) in cart.references(*_LITERALS):
        module, _, name = literal.partition(":")
        art = next((arts[path] for path in candidates(module, cart.entry) if path in arts), None)
        is_guarded = kind == "frame" and (literal in guarded or f"{module}:{ANY}" in guarded)
        if not art or is_guarded or script.entry.path not in loaded:
            continue
        # To ask an atlas for text, or a font for a frame, is reported only when the script runs.
        is_atlas = art.kind == ATLAS_LIBRARY
        if kind == "characters" and not is_atlas:
            warning_name = "glyph-missing"
            fault = _missing_characters(name, module, art)
        elif kind != "characters" and is_atlas:
            warning_name = "frame-missing"
            fault = _missing_name(kind, name, module, art, suggest=reported < _MAX_SUGGESTIONS)
        else:
            continue
        if fault:
            reported += 1
            yield warning(warning_name, script.origin, fault, line)


def _missing_characters(text: str, module: str, font: ArtIndex) -> str | None:
    lacking = [each for each in dict.fromkeys(text) if each >= " " and each not in font.frames]
    if not lacking:
        return None
    fix = 'add to the font\'s "characters"'
    return f"the font {module} is built without {some_of(lacking)}; {fix}"


def _missing_name(kind: str, name: str, module: str, atlas: ArtIndex, suggest: bool) -> str | None:
    known = list(atlas.frames) if kind == "frame" else atlas.animations
    if name in known:
        return None
    fix = f"; it has {some_of(known) or 'none'}"
    if suggest:
        fix = suggestion(name, known) or fix
    return f"the atlas {module} has no {kind} {quote(name)}{fix}"


def _check_built_names(cart: CartFacts, arts: Mapping[str, ArtIndex]) -> Iterator[Diagnostic]:
    """Note where a script joins a number into a name. A real device may print the number wrong."""
    atlases = [art for art in arts.values() if art.kind == ATLAS_LIBRARY]
    frames = "\n".join(name for atlas in atlases for name in atlas.frames)
    animations = "\n".join(name for atlas in atlases for name in atlas.animations)
    names = {
        "built-frame": frames,
        "built-animation": animations,
        "built-name": f"{frames}\n{animations}",
    }
    loaded = cart.loaded_scripts()
    for script, (kind, template, line) in cart.references(*BUILT_NAMES):
        if script.entry.path in loaded and (fault := _number_in_name(template, names[kind])):
            yield note(script.origin, fault, line)


def _number_in_name(template: str, names: str) -> str | None:
    """Return a message if some part of the template is a number in every name that it matches.

    A template is a string that a script builds, with NUMBER or VALUE for each part that is not
    known. `names` has one name on each line.
    """
    parts = [part for part in re.split(f"([{NUMBER}{VALUE}])", template) if part]
    if not all(
        part in names for part in parts if part not in _UNKNOWNS
    ):  # much quicker than the search
        return None
    pattern = "".join(_UNKNOWNS.get(part) or re.escape(part) for part in parts)
    fitting = list(re.finditer(f"^{pattern}$", names, re.MULTILINE))
    columns = zip(*(match.groups() for match in fitting), strict=True)
    are_numbers = [all(value.isdigit() for value in column) for column in columns]
    if not any(are_numbers):
        return None
    fact = f"this builds a name such as {quote(fitting[0][0])} from a number"
    fix = f"give the parts as a list: {_as_list(parts, are_numbers)}"
    return f'{fact}, which a real device may print as "ld"; {fix}'


def _as_list(parts: Sequence[str], are_numbers: Sequence[bool]) -> str:
    """Write a template as the Lua list that should be used in its place."""
    remaining = iter(are_numbers)
    items = []
    for part in parts:
        if part not in _UNKNOWNS:
            items.append(quote(part))
        elif next(remaining):
            items.append("n")
        else:
            items.append("name")
    return f"{{ {', '.join(items)} }}"
