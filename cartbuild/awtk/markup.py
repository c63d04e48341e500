"""Parses AWTK's dialect of XML.

No XML library reads this dialect. A file may have several roots, a value may contain a bare `&` or
`<`, whitespace in attributes is kept, and each format decides for itself which entities to decode.

AWTK's tools continue after a mistake in a tag, and published apps rely on the result. So such a
mistake is only a warning here, and it is read in the same way as those tools read it.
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
INCLUDE = "?include"  # the tag of <?include filename="..."?>
STRAY_END = "/"  # the tag of a root element that marks an end tag with nothing to close

_NAME = r"[A-Za-z_][\w.:-]*"
_TOKEN = re.compile(
    rf"""(?P<text>[^<]+)
       | <!\[CDATA\[(?P<cdata>.*?)\]\]>
       | <!--.*?-->                          # a comment
       | <![Dd][^>\[]*(?:\[[^\]]*\]\s*)?>    # a DOCTYPE
       | <\?(?!include\s)[^>]*>              # an instruction other than an include
       | (?P<opening><[<\s]*)                # AWTK skips spaces and repeats of the bracket
         (?: /(?P<end>[^>]*)>                # a whole end tag
           | (?P<start>\??{_NAME})(?=[\s/>]) # the name in a start tag
         )""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
# A word in a start tag, and its value if it has one. Unquoted text does not end at a line break.
_ATTRIBUTE = re.compile(
    r"""\s*(?!\?\s*>)(?P<key>[^\s/>][^ \t=/>]*)
        (?:(?P<equals>\s*=\s*|[ \t]\s*(?=["']))
           (?:"(?P<double>[^"]*)"|'(?P<single>[^']*)'|(?P<bare>[^\s"'][^ \t/>]*)))?""",
    re.VERBOSE | re.ASCII,
)
_TAG_END = re.compile(r"\s*(?P<mark>[/?]?)(?P<extra>[^>]*)>", re.ASCII)
_ENTITIES = {
    "&lt;": "<",
    "&gt;": ">",
    "&amp;": "&",
    "&quot;": '"',
    "&nbsp;": " ",
    "&quota;": '";',  # an old spelling; AWTK leaves its semicolon behind
}
_WHITESPACE = " \t\r\n"


class Element(NamedTuple):
    """An XML element, with everything inside it."""

    tag: str  # its name, or INCLUDE, or STRAY_END
    attributes: list[tuple[str, str]]  # in order; a name may be repeated
    line: int
    children: list["Element"]
    texts: list[str]  # one for each run of text between tags
    is_closed: bool = True  # False if the file ends before the end tag

    def get(self, name: str) -> str | None:
        """Return the value of an attribute, or None. If it is repeated, the last one counts."""
        return dict(self.attributes).get(name)

    def require(self, name: str, file: str) -> str:
        """Return the value of an attribute, or raise an error about `file` if it is missing."""
        value = self.get(name)
        if value is None:
            raise failure(file, f'<{self.tag}> needs a "{name}" attribute; add one', self.line)
        return value

    def properties(self, file: str) -> list[tuple[str, str]]:
        """Return a new list of the attributes, then of the <property> children that have text."""
        properties = list(self.attributes)
        for child in self.children:
            if child.tag == "property":
                name = child.require("name", file)
                if text := "".join(child.texts).strip(_WHITESPACE):
                    properties.append((name, text))
        return properties

    def nested(self) -> list["Element"]:
        """Return the children other than <property> elements."""
        return [child for child in self.children if child.tag != "property"]


class Document(NamedTuple):
    """A parsed XML file, and the warnings about its mistakes."""

    roots: list[Element]
    warnings: list[Diagnostic]


def parse(source: Source) -> Document:
    """Read and parse an XML file."""
    return _Parser(_read_text(source), source.name).run()


def find_attribute(source: Source, tag: str, name: str) -> Iterator[str]:
    """Yield the value of the attribute `name` in each `tag` element of a file.

    This is much quicker than `parse`, and reports no mistakes in tags. Planning uses it to find
    includes and languages.
    """
    text = _read_text(source)
    if tag not in text:
        return
    comment_or_cdata = r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:\]\]>|\Z)"
    pattern = re.compile(rf"(?s){comment_or_cdata}|<\s*(?P<tag>{re.escape(tag)})\s")
    position = 0
    while match := pattern.search(text, position):
        position = match.end()
        if not match["tag"]:
            continue
        while attribute := _ATTRIBUTE.match(text, position):
            position = attribute.end()
            if attribute["equals"] and attribute["key"].rstrip() == name:
                yield _attribute_value(attribute)


def top_level(roots: Sequence[Element]) -> Iterator[Element]:
    """Yield the elements that AWTK's style and string tools treat as the roots of a file.

    Those tools only count the depth. So after each stray end tag, they look one level deeper.
    """
    stray_ends = 0
    for root in roots:
        if root.tag == STRAY_END:
            stray_ends += 1
        level = [root]
        for _ in range(min(stray_ends, MAX_DEPTH)):
            level = [child for element in level for child in element.nested()]
        yield from level


def decode_entities(text: str) -> str:
    """Replace the few entities that AWTK knows, such as `&lt;`, and leave all others."""
    return re.sub("&[a-z]+;", lambda match: _ENTITIES.get(match[0], match[0]), text)


def _read_text(source: Source) -> str:
    """Read a file as UTF-8 or UTF-16, or else in the encoding that it declares."""
    raw = read_limited(source.path, source.name, MAX_XML_SIZE)
    with suppress(CartbuildError):
        return decode(raw, source.name)
    if declared := re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", raw):
        with suppress(LookupError, ValueError):
            return raw.decode(declared[1].decode())
    if source.name.lower().endswith(".svg"):  # AWTK never draws the text in an SVG file
        return raw.decode(errors="replace")
    # An undeclared legacy encoding does no harm in comments. Anywhere else it is an error.
    return decode(re.sub(rb"(?s)<!--.*?(-->|\Z)", _blank_non_ascii, raw), source.name)


def _blank_non_ascii(match: re.Match[bytes]) -> bytes:
    return re.sub(rb"[\x80-\xff]", b" ", match[0])


def _attribute_value(attribute: re.Match[str]) -> str:
    return attribute["double"] or attribute["single"] or attribute["bare"] or ""


class _Parser:
    """Parses the text of one file, one token at a time."""

    def __init__(self, text: str, file: str) -> None:
        self._text = text
        self._file = file
        self._position = 0
        self._line = 1
        self._document = Element("", [], 0, [], [])  # its children are the roots
        self._open = [self._document]  # the elements that are not closed yet, outermost first
        self._pending_text: list[str] = []  # text and CDATA since the last tag
        # After one end tag is missing, all later ones look wrong, so they are not reported.
        self._missed_end_tag = False
        self._warnings: list[Diagnostic] = []

    def run(self) -> Document:
        """Parse the whole text."""
        if "\0" in self._text:
            self._advance(self._text.index("\0"))
            raise failure(self._file, "malformed XML: it has a NUL byte; remove it", self._line)
        while self._position < len(self._text):
            self._read_token()
        self._flush_text()
        innermost = self._open[-1]
        if innermost is not self._document and not self._missed_end_tag:
            self._warn(f"<{innermost.tag}> is never closed; add </{innermost.tag}>", innermost.line)
        while len(self._open) > 1:
            element = self._open.pop()
            self._open[-1].children[-1] = element._replace(is_closed=False)
        return Document(self._document.children, self._warnings)

    def _read_token(self) -> None:
        token = _TOKEN.match(self._text, self._position)
        if token is None:
            found = self._text[self._position : self._position + 12].splitlines()[0]
            fix = "end the tag, comment or CDATA, or write a literal < as &lt;"
            raise failure(self._file, f"malformed XML at {found!r}; {fix}", self._line)
        if token["opening"]:
            self._flush_text()
            if token["opening"] != "<":
                self._warn("a tag's name must come directly after one <; remove what is between")
        if token["start"]:
            self._read_start_tag(token["start"], token.end())
            return
        if token["end"] is not None:
            self._read_end_tag(token["end"].strip(_WHITESPACE))
        elif token["cdata"] is not None:
            self._pending_text.append(token["cdata"])
        elif token["text"]:
            self._pending_text.append(re.sub("\r\n?", "\n", token["text"]))
        self._advance(token.end())

    def _flush_text(self) -> None:
        """Give the text since the last tag to the element that is open."""
        if self._pending_text:
            self._open[-1].texts.append("".join(self._pending_text))
            self._pending_text.clear()

    def _read_start_tag(self, tag: str, position: int) -> None:
        """Read the rest of a start tag, whose name ends at `position`."""
        element = Element(tag, [], self._line, [], [])
        while attribute := _ATTRIBUTE.match(self._text, position):
            self._add_attribute(element, attribute)
            position = attribute.end()
        end = _TAG_END.match(self._text, position)
        if end is None:
            raise failure(self._file, f"malformed <{tag}>: it has no >; end the tag", element.line)
        self._check_tag_end(tag, end)
        self._advance(end.end())
        for key, count in Counter(key for key, _ in element.attributes).items():
            if count > 1:  # not an error, since AWTK's own demo has some
                message = f'<{tag}> has "{key}" twice, and the last one counts; keep one'
                self._warn(message, element.line, "duplicate-attribute")

        self._close_open_property()
        self._open[-1].children.append(element)
        if len(self._open) > MAX_DEPTH:  # the first is the document, so this is the tag's depth
            message = f"is nested more than {MAX_DEPTH} deep; flatten it, or add missing end tags"
            raise failure(self._file, message, element.line)
        if end["mark"] != "/" and tag != INCLUDE:
            self._open.append(element)

    def _check_tag_end(self, tag: str, end: re.Match[str]) -> None:
        if tag == INCLUDE:
            is_right_mark = end["mark"] == "?"
            expected = "?>"
        else:
            is_right_mark = end["mark"] != "?"
            expected = "> or />"
        if end["extra"].strip() or not is_right_mark:
            self._warn(f"<{tag}> ends with {quote(end[0].strip()[-20:])}; end it with {expected}")

    def _add_attribute(self, element: Element, attribute: re.Match[str]) -> None:
        key = attribute["key"].rstrip(_WHITESPACE)
        if attribute["equals"]:
            value = _attribute_value(attribute)
            element.attributes.append((key, value))
            has_valid_name = re.fullmatch(_NAME, key, re.ASCII)
            if has_valid_name and "=" in attribute["equals"] and not attribute["bare"]:
                return
            read_as = f"{quote(key[:40])}={quote(value[:40])}"
            problem = f"a malformed attribute, which is read as {read_as}"
        else:
            problem = f"the stray word {quote(key[:40])}, which is ignored"
        self._advance(attribute.start("key"))
        self._warn(f'<{element.tag}> has {problem}; write each attribute as name="value"')

    def _read_end_tag(self, tag: str) -> None:
        """Close the open element, whatever its name. Only <property> tags must match by name."""
        if tag != "property":
            self._close_open_property()
        element = self._open[-1]
        found = f"found </{tag[:40]}>"
        if not tag or (tag == "property" and element.tag != "property"):
            self._warn(f"{found}, which closes nothing; remove it")
        elif element is self._document:
            element.children.append(Element(STRAY_END, [], self._line, [], []))
            if not self._missed_end_tag:
                self._warn(f"{found}, but nothing is open; remove it")
        else:
            self._open.pop()
            if tag != element.tag and not self._missed_end_tag:
                fix = f"write </{element.tag}>"
                if any(outer.tag == tag for outer in self._open):
                    self._missed_end_tag = True
                    fix = f"add the missing </{element.tag}>"
                self._warn(f"{found}, which closes <{element.tag}> from line {element.line}; {fix}")

    def _close_open_property(self) -> None:
        """Close a <property> whose end tag is missing. It cannot contain other tags."""
        if self._open[-1].tag == "property":
            element = self._open.pop()
            self._warn("<property> is never closed; add </property>", element.line)

    def _advance(self, position: int) -> None:
        self._line += self._text.count("\n", self._position, position)
        self._position = position

    def _warn(self, message: str, line: int | None = None, name: str = "malformed-xml") -> None:
        self._warnings.append(warning(name, self._file, message, line or self._line))
