"""Report Lua's syntax errors, with characters beyond ASCII shown as they were typed.

Lua reads bytes, so of a full-width bracket it reports only the first, as `<\\239>`.
"""

import re
import unicodedata

from cartbuild.core.report.diagnostics import CartbuildError, failure
from cartbuild.xhgc.lua.tokens import token_offsets

# What Chinese keyboards and word processors give, where Unicode names no ASCII form.
_MEANT = dict(zip("“”‘’。、【】《》—–−×÷", "\"\"''.,[]<>---*/", strict=True))
_STRAY_BYTE = re.compile(r"'<\\(\d{3})>'")


def syntax_error(name: str, message: str, source: bytes) -> CartbuildError:
    """Turn the compiler's message about the script `name` into an error at its line."""
    if message.startswith("C stack overflow"):  # which has no line, only a traceback of ours
        return failure(name, "is nested too deeply for Lua; move inner parts into locals")
    match = re.search(r":(\d+): (.*)", message, re.DOTALL)
    if not match:
        return failure(name, message)
    return failure(name, _readable(match[2], source), int(match[1]))


def _readable(message: str, source: bytes) -> str:
    """Show the character that the message is about, and say how to fix it."""
    if message.startswith("invalid escape") and message.endswith("\ufffd'"):
        start = message.partition(" near '")[2][:-2]
        rest = source.decode(errors="replace").partition(start)[2]
        return f"{message[:-2]}{rest[:1]}'; write a backslash as \\\\"
    if message.startswith("unfinished string") and (quote := re.search("[”’＂＇]", message)):
        return f"{message}; close it with an ASCII quote, not {quote[0]}"
    stray = _STRAY_BYTE.search(message)
    if not stray:
        return message
    # Lua stops at the first such byte that is in neither a string nor a comment.
    at = next((at for at in token_offsets(source) if source[at] > 127), len(source))
    character = source[at : at + 4].decode(errors="replace")[:1]
    if character in ("", "\ufffd"):
        return f"{message}; outside strings and comments, Lua allows only ASCII"
    shown = f"'{character}'"
    if not character.isprintable():
        shown = f"U+{ord(character):04X} ({unicodedata.name(character, 'a control code').lower()})"
    return f"{message.replace(stray[0], shown)}; {_fix(character)}"


def _fix(character: str) -> str:
    """Say what to do about a character that Lua does not allow in code."""
    meant = _MEANT.get(character) or unicodedata.normalize("NFKC", character)
    if meant == " ":
        return "type an ordinary space instead"
    if meant.isascii() and meant.isprintable():
        return f"type the ASCII {meant} instead"
    if character.isalnum():
        return "names must be ASCII, and text needs quotes"
    return "delete it, or put it in a string"
