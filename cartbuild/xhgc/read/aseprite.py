"""Turn the tags in Aseprite's JSON into animations."""

from collections import defaultdict
from collections.abc import Sequence

from cartbuild.core.read.fields import Field
from cartbuild.core.report.diagnostics import some_of
from cartbuild.xhgc.read.aseprite_names import parse_names
from cartbuild.xhgc.read.aseprite_timelines import Tag, Track, find_tracks
from cartbuild.xhgc.read.frame_names import check_steps, name_fault

_DIRECTIONS = ("forward", "reverse", "pingpong", "pingpong_reverse")
_LAST_FRAME = 65_535  # of a timeline
_LONGEST_PREFIX = 255
_Played = list[tuple[Track, list[int]]]  # each track that has a tag, and the frames that it plays


def find_order(names: Sequence[str]) -> list[int]:
    """Return the frames' places in the order in which Aseprite wrote them.

    A tool that sorts the keys of the hash form puts frame 10 before frame 2.
    """
    frames = parse_names(dict(enumerate(names)), (), None)
    places = {frame.number: frame.place for frame in frames}
    numbers = range(len(names))
    if len({frame.label for frame in frames}) == 1 and set(places) == set(numbers):
        return [places[number] for number in numbers]
    return list(numbers)


def read_tags(meta: Field, names: Sequence[str], frames: Sequence[Field]) -> dict[str, list[int]]:
    """Return each animation's frames in the order of playing, as places in the sheet's list."""
    listing = meta["frameTags"]
    tags = [_read_tag(field.object()) for field in listing.items(required=False)]
    listing.finish()
    if not tags:
        return {}
    check_steps(listing, sum(len(tag.numbers) for tag in tags))
    if repeated := [tag.name for tag in tags if tag.field["repeat"].present]:
        fact = f"the repeat count of {some_of(repeated)} is not used"
        listing.remark(f'{fact}; an animation loops, or plays once if it is given "done"')
    tracks = find_tracks(tags, _timeline_frames(names, frames, listing), meta)
    check_steps(listing, sum(len(tag.numbers) * len(tracks[tag]) for tag in tags))
    _note_missing_frames(tracks, listing)
    by_name: dict[str, _Played] = defaultdict(list)
    for tag in tags:
        for track in tracks[tag]:
            if order := _play(tag, track):
                by_name[tag.name].append((track, order))
    return _name_animations(by_name, listing)


def _read_tag(field: Field) -> Tag:
    name = field["name"].text()
    if fault := name_fault(name):
        field.error(f"{fault}; rename the tag")
    first = field["from"].integer(0, _LAST_FRAME)
    numbers = range(first, field["to"].integer(first, _LAST_FRAME) + 1)
    return Tag(name, numbers, field["direction"].choice(_DIRECTIONS, "forward"), field)


def _timeline_frames(
    names: Sequence[str], frames: Sequence[Field], listing: Field
) -> dict[int, str]:
    """Return the frames' names by their places. After Split Grid, keep the first cell of each."""
    kept = {0: names[0]}
    for at in range(1, len(frames)):
        cell, whole = frames[at]["spriteSourceSize"], frames[at]["sourceSize"]
        is_untrimmed = all(cell[side].value == whole[side].value for side in "wh")
        has_moved = cell.value != frames[at - 1]["spriteSourceSize"].value
        if not (names[at] and names[at] == names[at - 1] and is_untrimmed and has_moved):
            kept[at] = names[at]
    if len(kept) < len(frames):
        listing.remark("a tag plays only the first cell of each frame; turn Split Grid off")
    return kept


def _play(tag: Tag, track: Track) -> list[int]:
    """Return the frames of a tag in the order that its direction gives."""
    order = [track.places[number] for number in tag.numbers if number in track.places]
    if tag.direction.endswith("reverse"):
        order.reverse()
    if tag.direction.startswith("pingpong"):
        order += order[-2:0:-1]
    return order


def _note_missing_frames(tracks: dict[Tag, Sequence[Track]], listing: Field) -> None:
    absent, partial = [], []
    for tag, its_tracks in tracks.items():
        counts = {sum(number in track.places for number in tag.numbers) for track in its_tracks}
        if not any(counts):
            absent.append(tag.name)
        elif counts - {0, len(tag.numbers)}:
            partial.append(tag.name)
    if absent:
        fact = f"the sheet has no frame of {some_of(absent)}, so there is no such animation"
        listing.remark(f'{fact}; to get it, export "All frames"')
    if partial:
        fact = f"the sheet lacks some frames of {some_of(partial)}, so they are skipped"
        listing.remark(f'{fact}; export "All frames", with Ignore Empty off')


def _name_animations(by_name: dict[str, _Played], listing: Field) -> dict[str, list[int]]:
    """Give a tag's name to its first track. If it has several, each also gets a longer name."""
    animations = {name: played[0][1] for name, played in by_name.items()}
    longer_names = []
    for name, played in by_name.items():
        if len(played) > 1:
            prefixes = _prefixes([track for track, _ in played])
            for prefix, (_, order) in zip(prefixes, played, strict=True):
                longer_names.append(f"{prefix}/{name}")
                animations.setdefault(longer_names[-1], order)
    if longer_names:
        fact = "a name that several tags, sprites or layers share plays the first of them"
        listing.remark(f"{fact}; to choose one, use a name such as {some_of(longer_names)}")
    return animations


def _prefixes(tracks: Sequence[Track]) -> list[str]:
    """Name tracks by what tells them apart: their sprites and layers, or else their numbers."""
    if len({track.title for track in tracks}) == 1:
        prefixes = [track.layer for track in tracks]
    else:
        prefixes = [f"{track.title}/{track.layer}".strip("/") for track in tracks]
    usable = {each for each in prefixes if 0 < len(each) <= _LONGEST_PREFIX}
    if len(usable) == len(tracks) and not any(map(name_fault, usable)):
        return prefixes
    return [str(number + 1) for number in range(len(tracks))]
