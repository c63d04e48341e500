"""AWTK's dialect of XML, which no XML library reads: several roots, bare `&` and `<` in values,
whitespace kept in attributes, and entities left for each format to decode."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from cartbuild.core.diagnostics import CartbuildError, Diagnostic, failure, warning
from cartbuild.core.files import read_limited
from cartbuild.core.plan import Source
from cartbuild.core.sizes import MIB
from cartbuild.core.text import decode

MAX_XML_SIZE = 16 * MIB
MAX_DEPTH = 100
INCLUDE = "?include"
_NAME = r"[A-Za-z_][\w.:-]*"
_ATTRIBUTE = re.compile(rf"""\s*({_NAME})\s*=\s*(?:"([^"]*)"|'([^']*)')""", re.ASCII)
_PIECE = re.compile(
    rf"""(?P<text>[^<]+) | <!\[CDATA\[(?P<cdata>.*?)\]\]> | <!--.*?--> | <!DOCTYPE[^>]*>
       | </(?P<end>{_NAME})\s*> | <(?P<start>\??{_NAME})""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_TAG_END = re.compile(r"\s*([/?]?)\s*>")
_ENTITIES = {"&lt;": "<", "&gt;": ">", "&amp;": "&", "&quot;": '"', "&nbsp;": " "}
_SPACE = " \t\r\n"


class Element(NamedTuple):
    tag: str  # INCLUDE for an include
    attributes: list[tuple[str, str]]
    line: int
    children: list["Element"]
    texts: list[str]

    def get(self, name: str) -> str | None:
        return dict(self.attributes).get(name)

    def require(self, name: str, file: str) -> str:
        value = self.get(name)
        if value is None:
            raise failure(file, f'<{self.tag}> needs a "{name}" attribute; add one', self.line)
        return value

    def properties(self, file: str) -> list[tuple[str, str]]:
        """Its attributes, then its <property> children that have text."""
        children = (child for child in self.children if child.tag == "property")
        pairs = ((child.require("name", file), "".join(child.texts)) for child in children)
        return self.attributes + [
            (k, text.strip(_SPACE)) for k, text in pairs if text.strip(_SPACE)
        ]

    def nested(self) -> list["Element"]:
        return [child for child in self.children if child.tag != "property"]


def read_text(source: Source) -> str:
    raw = read_limited(source.path, source.name, MAX_XML_SIZE)
    try:
        return decode(raw, source.name)
    except CartbuildError:
        if declared := re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", raw):
            with suppress(LookupError, ValueError):
                return raw.decode(declared[1].decode())
        # An undeclared legacy code page does no harm in comments.
        blanked = re.sub(
            rb"(?s)<!--.*?(-->|\Z)", lambda m: re.sub(rb"[\x80-\xff]", b" ", m[0]), raw
        )
        return decode(blanked, source.name)


def find_attribute(source: Source, tag: str, name: str) -> Iterator[str]:
    """That attribute of each such tag, found quickly and without judging the file."""
    text = read_text(source)
    skipped = r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:\]\]>|\Z)"
    for match in re.finditer(rf"(?s){skipped}|<({re.escape(tag)})\s", text) if tag in text else ():
        at = match.end()
        while match[1] and (attribute := _ATTRIBUTE.match(text, at)):
            at = attribute.end()
            if attribute[1] == name:
                yield attribute[2] or attribute[3] or ""


def parse(source: Source) -> list[Element]:
    """The root elements."""
    text, name = read_text(source), source.name
    stack, at, line = [Element("", [], 0, [], [])], 0, 1
    while at < len(text):
        piece = _PIECE.match(text, at)
        if piece is None or "\0" in piece[0]:
            found = text[at : at + 12].splitlines()[0]
            fix = "close the comment or CDATA, or write a literal < as &lt;"
            raise failure(name, f"malformed XML at {found!r}; {fix}", line)
        end = piece.end()
        if piece["start"]:
            element = Element(piece["start"], [], line, [], [])
            end, is_open = _read_tag(text, end, element, name)
            if not element.tag.startswith("?") or element.tag == INCLUDE:
                stack[-1].children.append(element)
            stack += [element] if is_open else []
            if len(stack) > MAX_DEPTH:
                raise failure(name, f"is nested more than {MAX_DEPTH} deep; flatten it", line)
        elif piece["end"]:
            opened = stack.pop()
            if opened.tag != piece["end"]:
                waiting = f"<{opened.tag}> from line {opened.line} is" if stack else "nothing is"
                raise failure(
                    name, f"found </{piece['end']}>, but {waiting} open; match them", line
                )
        elif piece.lastgroup:
            stack[-1].texts.append(piece["cdata"] or re.sub("\r\n?", "\n", piece["text"] or ""))
        line += text.count("\n", at, end)
        at = end
    if len(stack) > 1:
        raise failure(name, f"<{stack[-1].tag}> is never closed; add its end tag", stack[-1].line)
    return stack[0].children


def repeated_attributes(elements: Sequence[Element], file: str) -> Iterator[Diagnostic]:
    """Only warnings, since AWTK's own demo has some and its tools take them."""
    for element in elements:
        for key, count in Counter(key for key, _ in element.attributes).items():
            if count > 1:
                message = f'<{element.tag}> has "{key}" twice, and the last one counts; keep one'
                yield warning("duplicate-attribute", file, message, element.line)
        yield from repeated_attributes(element.children, file)


def decode_entities(text: str) -> str:
    return re.sub("&[a-z]+;", lambda match: _ENTITIES.get(match[0], match[0]), text)


def leading_integer(text: str) -> int:
    """As AWTK reads a number: `50%` is 50, `c` is 0, and 0x, # and 0b set the base."""
    for prefix, digits, base in (("0[xX]|#", "0-9A-Fa-f", 16), ("0[bB]", "01", 2), ("", "0-9", 10)):
        if match := re.match(rf"(?:{prefix})\s*([+-]?[{digits}]{{1,30}})", text):
            return int(match[1], base)
    return 0


def _read_tag(text: str, at: int, element: Element, name: str) -> tuple[int, bool]:
    """Fill in the attributes. Gives the tag's end, and whether it leaves the element open."""
    start = at
    while (attribute := _ATTRIBUTE.match(text, at)) and "\0" not in attribute[0]:
        element.attributes.append((attribute[1], attribute[2] or attribute[3] or ""))
        at = attribute.end()
    end = _TAG_END.match(text, at)
    if end is None or (end[1] == "?") != element.tag.startswith("?"):
        rest = text[at : at + 200].lstrip()
        line = element.line + text.count("\n", start, text.find(rest, at))
        where = repr(rest[:20].splitlines()[0]) if rest else "the end of the file"
        fix = 'write each attribute as name="value", and end the tag'
        raise failure(name, f"malformed <{element.tag}> at {where}; {fix}", line)
    return end.end(), not end[1]
