"""Read frame names and animations from the JSON of TexturePacker and the tools that copy it.

Such a sheet is packed from many files. Each frame has the name of its file, and the order of the
list means nothing: it is often that of the alphabet, with 10 before 2.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cartbuild.core.read.fields import Field
from cartbuild.core.report.diagnostics import quote, some_of
from cartbuild.xhgc.read.frame_names import check_steps, name_fault

_SUFFIX = re.compile(r"(?<=.)\.(png|jpe?g|bmp|gif|webp|tga|tiff?|psd|svg|ase|aseprite)$", re.I)
_NUMBER = re.compile(r"[0-9]{1,18}")


class PackedNames(NamedTuple):
    """How a packer's frames are numbered, named and played."""

    order: Sequence[int]  # for each number, the frame's place in the JSON
    names: dict[str, int]  # here and below, a frame is given by its place in `order`
    animations: dict[str, list[int]]


def read_names(document: Field, listed: Sequence[str], frames: Sequence[Field]) -> PackedNames:
    """Name the frames, which have the names `listed` in the JSON, and find their animations."""
    for name, frame in zip(listed, frames, strict=True):
        if fault := name_fault(name):
            frame.error(f"{fault}; rename its file, and export the sheet again")
    _note_what_is_not_used(frames)
    order = list(range(len(listed)))
    if {_stem(name) for name in listed} == {str(at + 1) for at in order}:
        order.sort(key=lambda at: int(_stem(listed[at])))  # so that "2.png" is frame 2
    listed = [listed[at] for at in order]
    stems = [_stem(name) for name in listed]
    sequences = _find_sequences(stems)
    animations = {"": [at for sequence in sequences.values() for at in sequence]}
    if document["animations"].present:
        animations |= _read_animations(document["animations"], listed)
    else:
        animations |= _name_sequences(sequences)
    return PackedNames(order, _own_names(listed, stems, [frames[at] for at in order]), animations)


def _stem(name: str) -> str:
    return unicodedata.normalize("NFC", _SUFFIX.sub("", name))


def _own_names(
    listed: Sequence[str], stems: Sequence[str], frames: Sequence[Field]
) -> dict[str, int]:
    """Name each frame without its suffix, or with it if the short name would mean another too."""
    numbers = {str(at + 1): at for at in range(len(listed))}
    uses = Counter(stems)
    names: dict[str, int] = {}
    lost = []
    for at, (name, stem) in enumerate(zip(listed, stems, strict=True)):
        if not name or numbers.get(stem) == at:
            continue
        if uses[stem] == 1 and stem not in numbers:
            names[stem] = at
            continue
        lost.append(at)
        if name not in numbers:
            names.setdefault(name, at)
    if lost:
        taken = some_of(list(dict.fromkeys(stems[at] for at in lost)))
        fact = f"the names {taken} would each mean two frames, as frames are also numbered from 1"
        frames[lost[0]].remark(f"{fact}; use the number or the name with its suffix")
    return names


def _find_sequences(stems: Sequence[str]) -> dict[tuple[str, ...], list[int]]:
    """Group the frames whose names differ only in numbers, and sort each group by its numbers.

    A group's key is the text before, between and after the numbers.
    """
    sequences = defaultdict(list)
    for at, stem in enumerate(stems):
        sequences[tuple(_NUMBER.split(stem))].append(at)
    for sequence in sequences.values():
        sequence.sort(key=lambda at: [int(number) for number in _NUMBER.findall(stems[at])])
    return sequences


def _name_sequences(sequences: Mapping[tuple[str, ...], list[int]]) -> dict[str, list[int]]:
    """Make the animation "walk" of "walk_1", "walk_2" and so on."""
    animations: dict[str, list[int]] = {}
    for texts, sequence in sequences.items():
        name = texts[0].rstrip(" _-./")
        if name and texts[1:] == ("",) and len(sequence) > 1:
            animations.setdefault(name, sequence)
    return animations


def _read_animations(field: Field, listed: Sequence[str]) -> dict[str, list[int]]:
    """Read the lists of frames that the form for PixiJS has."""
    if not isinstance(field.value, dict) or not all(map(_is_list_of_names, field.value.values())):
        field.remark("is not read, as it does not give a list of frames for each animation")
        return {}
    check_steps(field, sum(map(len, field.value.values())))
    places = {name: at for at, name in enumerate(listed)}
    animations = {}
    for name, steps in field.members().items():
        missing = [step for step in steps.value if step not in places]
        if fault := name_fault(name):
            field.error(f"one {fault}; rename it")
        elif missing:  # a packer that fills several sheets lists whole animations in the first
            fact = f"is left out, as its frame {quote(missing[0])} is not in this sheet"
            steps.remark(f"{fact}; pack all its frames into one sheet")
        elif name and steps.value:
            animations[name] = [places[step] for step in steps.value]
    return animations


def _is_list_of_names(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(each, str) for each in value)


def _note_what_is_not_used(frames: Sequence[Field]) -> None:
    """Report the settings that change how a frame is drawn, which a sprite cannot follow."""
    for key in ("pivot", "anchor"):
        # One pivot for all frames is the packer's default, and keeps them in line with each other.
        others = [frame for frame in frames if frame[key].value != frames[0][key].value]
        if others:
            fact = (
                f"the frames have different {key}s, but a sprite is placed by its top left corner"
            )
            others[0][key].remark(f"{fact}; draw an animation's frames on one canvas")
    polygons = [frame for frame in frames if frame["triangles"].present]
    if polygons:
        fact = "frames are cut as rectangles, so one may show parts of its neighbours"
        polygons[0]["triangles"].remark(f'{fact}; export with the trim mode "Trim"')
