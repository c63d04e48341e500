"""Read the names that Aseprite gives to the frames of a sheet.

By default a name is `TITLE (LAYER) #TAG NUMBER.aseprite`, with only the parts that the export
needs. Users may choose another format, such as `{tag}_{tagframe}` or `{frame}`.
"""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

_EXTENSION = re.compile(r"\.(ase|aseprite|png|gif|)$", re.I)  # an unsaved sprite has only the dot
_NUMBER = re.compile(r"(?<![0-9])[0-9]{1,5}$")
_SEPARATORS = " _-:./#"
_LONGEST_NAME = 1000  # a longer one is not searched for tags and layers


class FrameName(NamedTuple):
    """The parts of one frame's name."""

    place: int  # of the frame in the sheet's list
    title: str  # whatever is not one of the other parts
    layer: str
    tag: str
    number: int | None
    has_extension: bool  # as it has in the default format
    has_tag_mark: bool  # the "#" that the default format has when tags are exported one by one

    def continues(self, before: "FrameName") -> bool:
        """Tell whether the number rises from that of `before`, or neither has one."""
        if self.number is None or before.number is None:
            return self.number == before.number
        return before.number < self.number

    @property
    def label(self) -> tuple[str, str, str]:
        """All that tells this frame's sprite, layer and tag from the others."""
        return self.title, self.layer, self.tag


def parse_names(
    names: Mapping[int, str], tags: Collection[str], layers: Collection[str] | None
) -> list[FrameName]:
    """Split the names, which are given by their places. `layers` is None if they are not listed."""

    def parse(place: int, text: str, number: int | None) -> FrameName:
        rest, tag, has_tag_mark = _split_tag(text, tags)
        has_extension = bool(_EXTENSION.search(names[place]))
        title, layer = _split_layer(rest, layers)
        if not layer and not has_extension:  # by default, a title that is a layer's name is chance
            title, layer = split_word(rest, layers or ())
        return FrameName(place, title, layer, tag, number, has_extension, has_tag_mark)

    frames: list[FrameName] = []
    for place, name in names.items():
        stem = _EXTENSION.sub("", name[-_LONGEST_NAME:])
        frame = parse(place, stem, None)
        if digits := _NUMBER.search(stem):
            start = stem[: digits.start()]
            numbered = parse(place, start.rstrip(_SEPARATORS), int(digits[0]))
            follows = frames and frames[-1].label == numbered.label
            # A sprite or a tag of one frame gets no number, but its own name may end in digits.
            ends_name = frame.has_tag_mark or (frame.has_extension and start[-1:].isalpha())
            if not ends_name or (follows and numbered.continues(frames[-1])):
                frame = numbered
        frames.append(frame)
    return frames


def split_word(text: str, words: Collection[str]) -> tuple[str, str]:
    """Find the longest of `words` that starts or ends the text, and return the rest and that."""
    found = [("", text)]
    for at, character in enumerate(text):
        if character in _SEPARATORS:
            found += [(text[:at], text[at + 1 :]), (text[at + 1 :], text[:at])]
    known = [(rest, word) for rest, word in found if word in words]
    return max(known, key=lambda pair: len(pair[1]), default=(text, ""))


def _split_tag(text: str, tags: Collection[str]) -> tuple[str, str, bool]:
    """Return the rest of the text, its tag, and whether "#" marks that."""
    for mark in re.finditer(" #", text):
        rest, tag = text[: mark.start()], text[mark.end() :]
        # The setting Item Tag may put the title into the list of tags, but not here.
        title = rest.partition(" (")[0]
        for listed in (tag, *(title + separator + tag for separator in _SEPARATORS)):
            if listed in tags:
                return rest, listed, True
    return *split_word(text, tags), False


def _split_layer(text: str, layers: Collection[str] | None) -> tuple[str, str]:
    """Split `TITLE (LAYER)`. Brackets around anything but a layer are part of the title."""
    if text.endswith(")"):
        for bracket in re.finditer(r" \(", text):
            layer = text[bracket.end() : -1]
            if layers is None or layer in layers:
                return text[: bracket.start()], layer
    return text, ""
