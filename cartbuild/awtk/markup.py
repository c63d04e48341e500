"""AWTK's dialect of XML, which no XML library reads: several roots, bare `&` and `<` in values,
whitespace kept in attributes, and entities left for each format to decode.

AWTK's tools carry on past a mistake in a tag, and published apps rely on what they then make. So
such a mistake is a warning here, and is read as they read it.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from cartbuild.core.files import read_limited
from cartbuild.core.items import Source
from cartbuild.core.read.text import decode
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, failure, quote, warning
from cartbuild.core.report.sizes import MIB

MAX_XML_SIZE = 16 * MIB
MAX_DEPTH = 100
INCLUDE = "?include"
STRAY_END = "/"  # stands among the roots for an end tag that had nothing to close
_NAME = r"[A-Za-z_][\w.:-]*"
_PIECE = re.compile(
    rf"""(?P<text>[^<]+) | <!\[CDATA\[(?P<cdata>.*?)\]\]> | <!--.*?-->
       | <![Dd][^>\[]*(?:\[[^\]]*\]\s*)?> | <\?(?!include\s)[^>]*>
       | (?P<opening><[<\s]*)(?:/(?P<end>[^>]*)> | (?P<start>\??{_NAME})(?=[\s/>]))""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
# A word in a tag, and its value if it has one. Only a space or a tab ends an unquoted run.
_WORD = re.compile(
    r"""\s*(?!\?\s*>)(?P<key>[^\s/>][^ \t=/>]*)
        (?:(?P<equals>\s*=\s*|[ \t]\s*(?=["']))
           (?:"(?P<double>[^"]*)"|'(?P<single>[^']*)'|(?P<bare>[^\s"'][^ \t/>]*)))?""",
    re.VERBOSE | re.ASCII,
)
_TAG_END = re.compile(r"\s*([/?]?)([^>]*)>", re.ASCII)
_ENTITIES = {"&lt;": "<", "&gt;": ">", "&amp;": "&", "&quot;": '"', "&nbsp;": " "}
_ENTITIES["&quota;"] = '";'  # an old spelling, which AWTK reads but for its last character
_SPACE = " \t\r\n"


class Element(NamedTuple):
    tag: str  # or INCLUDE, or STRAY_END
    attributes: list[tuple[str, str]]
    line: int
    children: list["Element"]
    texts: list[str]  # one for each run between tags
    is_closed: bool = True  # false if the file ends first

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


class Document(NamedTuple):
    roots: list[Element]
    warnings: list[Diagnostic]


def read_text(source: Source) -> str:
    raw = read_limited(source.path, source.name, MAX_XML_SIZE)
    try:
        return decode(raw, source.name)
    except CartbuildError:
        if declared := re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", raw):
            with suppress(LookupError, ValueError):
                return raw.decode(declared[1].decode())
        if source.name.lower().endswith(".svg"):  # of which no text is ever drawn
            return raw.decode(errors="replace")
        # An undeclared legacy code page does no harm in comments.
        blanked = re.sub(
            rb"(?s)<!--.*?(-->|\Z)", lambda m: re.sub(rb"[\x80-\xff]", b" ", m[0]), raw
        )
        return decode(blanked, source.name)


def find_attribute(source: Source, tag: str, name: str) -> Iterator[str]:
    """That attribute of each such tag, found quickly and without judging the file."""
    text = read_text(source)
    skipped = r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:\]\]>|\Z)"
    wanted = re.compile(rf"(?s){skipped}|<\s*({re.escape(tag)})\s")
    at = 0 if tag in text else len(text)
    while match := wanted.search(text, at):
        at = match.end()
        while match[1] and (word := _WORD.match(text, at)):
            at = word.end()
            if word["equals"] and word["key"].rstrip() == name:
                yield _value(word)


def parse(source: Source) -> Document:
    return _Parser(read_text(source), source.name).run()


class _Parser:
    def __init__(self, text: str, file: str) -> None:
        self._text, self._file = text, file
        self._at, self._line = 0, 1
        self._open = [Element("", [], 0, [], [])]
        self._pending: list[str] = []  # text and CDATA since the last tag
        self._in_step = True  # once an end tag is missing, all later ones look wrong
        self._warnings: list[Diagnostic] = []

    def run(self) -> Document:
        if "\0" in self._text:
            self._advance(self._text.index("\0"))
            raise failure(self._file, "malformed XML: it has a NUL byte; remove it", self._line)
        while self._at < len(self._text):
            self._piece()
        self._end_text()
        if len(self._open) > 1 and self._in_step:
            tag, _, line, *_ = self._open[-1]
            self._warn(f"<{tag}> is never closed; add </{tag}>", line)
        while len(self._open) > 1:
            element = self._open.pop()
            self._open[-1].children[-1] = element._replace(is_closed=False)
        return Document(self._open[0].children, self._warnings)

    def _piece(self) -> None:
        piece = _PIECE.match(self._text, self._at)
        if piece is None:
            found = self._text[self._at : self._at + 12].splitlines()[0]
            fix = "end the tag, comment or CDATA, or write a literal < as &lt;"
            raise failure(self._file, f"malformed XML at {found!r}; {fix}", self._line)
        if piece["opening"] not in (None, "<"):
            self._warn("a tag's name must come straight after one <; remove what is between")
        if piece["opening"]:
            self._end_text()
        if piece["start"]:
            self._start_tag(piece["start"], piece.end())
            return
        if piece["end"] is not None:
            self._end_tag(piece["end"].strip(_SPACE))
        elif piece.lastgroup:
            self._pending.append(piece["cdata"] or re.sub("\r\n?", "\n", piece["text"] or ""))
        self._advance(piece.end())

    def _end_text(self) -> None:
        if self._pending:
            self._open[-1].texts.append("".join(self._pending))
            self._pending.clear()

    def _start_tag(self, tag: str, at: int) -> None:
        element = Element(tag, [], self._line, [], [])
        while word := _WORD.match(self._text, at):
            self._attribute(element, word)
            at = word.end()
        end = _TAG_END.match(self._text, at)
        if end is None:
            raise failure(self._file, f"malformed <{tag}>: it has no >; end the tag", element.line)
        if end[2].strip() or (end[1] == "?") != (tag == INCLUDE):
            right = "?>" if tag == INCLUDE else "> or />"
            self._warn(f"<{tag}> ends with {quote(end[0].strip()[-20:])}; end it with {right}")
        self._advance(end.end())
        for key, count in Counter(key for key, _ in element.attributes).items():
            if count > 1:  # AWTK's own demo has some
                message = f'<{tag}> has "{key}" twice, and the last one counts; keep one'
                self._warn(message, element.line, "duplicate-attribute")
        self._leave_property()
        self._open[-1].children.append(element)
        if len(self._open) > MAX_DEPTH:  # the first is the document, so this is the tag's depth
            message = f"is nested more than {MAX_DEPTH} deep; flatten it, or add missing end tags"
            raise failure(self._file, message, element.line)
        if end[1] != "/" and tag != INCLUDE:
            self._open.append(element)

    def _attribute(self, element: Element, word: re.Match[str]) -> None:
        key, value = word["key"].rstrip(_SPACE), _value(word)
        if word["equals"]:
            element.attributes.append((key, value))
        if not word["equals"]:
            fault = f"the stray word {quote(key[:40])}, which is ignored"
        elif word["bare"] or "=" not in word["equals"] or not re.fullmatch(_NAME, key, re.ASCII):
            fault = f"a malformed attribute, which is read as {quote(key[:40])}={quote(value[:40])}"
        else:
            return
        self._advance(word.start("key"))
        self._warn(f'<{element.tag}> has {fault}; write each attribute as name="value"')

    def _end_tag(self, tag: str) -> None:
        """It closes the open element whatever its name, except that <property> pairs by name."""
        if tag != "property":
            self._leave_property()
        top, found = self._open[-1], f"found </{tag[:40]}>"
        if not tag or (tag == "property" != top.tag):
            self._warn(f"{found}, which closes nothing; remove it")
        elif len(self._open) == 1:
            top.children.append(Element(STRAY_END, [], self._line, [], []))
            if self._in_step:
                self._warn(f"{found}, but nothing is open; remove it")
        else:
            self._open.pop()
            if tag != top.tag and self._in_step:
                self._in_step = all(each.tag != tag for each in self._open)
                fix = f"{'write' if self._in_step else 'add the missing'} </{top.tag}>"
                self._warn(f"{found}, which closes <{top.tag}> from line {top.line}; {fix}")

    def _leave_property(self) -> None:
        if self._open[-1].tag == "property":
            self._warn("<property> is never closed; add </property>", self._open.pop().line)

    def _advance(self, to: int) -> None:
        self._line += self._text.count("\n", self._at, to)
        self._at = to

    def _warn(self, message: str, line: int | None = None, name: str = "malformed-xml") -> None:
        self._warnings.append(warning(name, self._file, message, line or self._line))


def _value(word: re.Match[str]) -> str:
    return word["double"] or word["single"] or word["bare"] or ""


def outermost(roots: Sequence[Element]) -> Iterator[Element]:
    """What AWTK's style and string tools take for the roots. They only count levels, so after
    each stray end tag they look one level further in."""
    strays = 0
    for root in roots:
        strays += root.tag == STRAY_END
        level = [root]
        for _ in range(min(strays, MAX_DEPTH)):
            level = [child for element in level for child in element.nested()]
        yield from level


def decode_entities(text: str) -> str:
    return re.sub("&[a-z]+;", lambda match: _ENTITIES.get(match[0], match[0]), text)


def leading_integer(text: str) -> int:
    """As AWTK reads a number: `50%` is 50, `c` is 0, and 0x, # and 0b set the base."""
    for prefix, digits, base in (("0[xX]|#", "0-9A-Fa-f", 16), ("0[bB]", "01", 2), ("", "0-9", 10)):
        if match := re.match(rf"(?:{prefix})\s*([+-]?[{digits}]{{1,30}})", text):
            return int(match[1], base)
    return 0
