"""Find which frames of a sheet each of Aseprite's tags means.

A tag's "from" and "to" count the timeline of its own sprite, not the frames in the sheet. The two
differ if the sheet has several sprites or only one tag, and after Split Layers, Split Tags or
Ignore Empty. The JSON does not record those settings, so they are found from the frames' names.
The rules are those of DocExporter, in Aseprite's src/app/doc_exporter.cpp.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from cartbuild.core.read.fields import Field
from cartbuild.core.report.diagnostics import failure, plural, quote
from cartbuild.xhgc.read.aseprite_names import FrameName, parse_names, split_word

# These versions moved each tag back over the frames that Ignore Empty left out.
_MOVES_TAGS = re.compile(r"v?(1\.2\.(9|[12][0-9]|3[0-4])|1\.3-beta([1-9]|1[0-4]))(?![0-9])")
_NAME_THE_TAGS = "export with Split Tags on and the default Item Filename, or one sprite to a sheet"


class Tag(NamedTuple):
    """One of the JSON's "frameTags"."""

    name: str
    numbers: range  # of its frames in the timeline
    direction: str
    field: Field


class Track(NamedTuple):
    """The timeline of one sprite, or of one of its layers, as far as the sheet has it."""

    title: str
    layer: str
    places: Mapping[int, int]  # of the frames in the sheet's list, by their numbers in the timeline


class _Sprite(NamedTuple):
    tracks: Sequence[Track]
    first: int  # the lowest number of any track
    last: int

    def may_have(self, tag: Tag) -> bool:
        return self.first <= tag.numbers[-1] <= self.last


_Found = dict[Tag, Sequence[Track]]


def find_tracks(tags: Sequence[Tag], names: Mapping[int, str], meta: Field) -> _Found:
    """Return the tracks that each tag lies on. `names` has the frames' names by their places."""
    layers = None
    if isinstance(meta["layers"].value, list):
        layers = {str(layer["name"].value) for layer in meta["layers"].items()}
    frames = parse_names(names, {tag.name for tag in tags}, layers)
    as_listed: _Found = dict.fromkeys(tags, (Track("", "", dict(enumerate(names))),))
    if _names_confirm_the_list(tags, frames):
        return as_listed
    found = _find_by_tag_names(tags, frames) or _find_by_numbers(tags, frames, meta)
    if found:
        return found
    for tag in tags:
        if tag.numbers[-1] >= len(frames):
            fact = f"{quote(tag.name)} ends at frame {tag.numbers[-1]}, counting from 0"
            fact += f", but the sheet has {plural(len(frames), 'frame')}"
            fix = 'export "All frames" with Ignore Empty off, or turn Tags off'
            raise failure(meta.file, f"{fact}; {fix}", key=tag.field["to"].key)
    fact = "the frames' names do not fit the tags, so the tags count the frames as they are listed"
    meta["frameTags"].remark(f"{fact}; if that is wrong, {_NAME_THE_TAGS}")
    return as_listed


def _names_confirm_the_list(tags: Sequence[Tag], frames: Sequence[FrameName]) -> bool:
    """Tell whether each frame is named after the innermost tag at its place, as by `{tag}`."""
    if len({(frame.number is None, frame.layer) for frame in frames}) > 1:
        return False  # they are not one timeline
    innermost: dict[int, str] = {}
    for tag in sorted(tags, key=lambda tag: len(tag.numbers)):
        for number in tag.numbers:
            innermost.setdefault(number, tag.name)
    return innermost == {at: frame.tag for at, frame in enumerate(frames) if frame.tag}


def _split(
    frames: Sequence[FrameName], belong_together: Callable[[FrameName, FrameName], bool]
) -> list[list[FrameName]]:
    """Split the list into runs, in each of which the numbers rise."""
    runs = [[frames[0]]]
    for before, frame in pairwise(frames):
        if not (frame.continues(before) and belong_together(before, frame)):
            runs.append([])
        runs[-1].append(frame)
    return runs


def _find_by_tag_names(tags: Sequence[Tag], frames: Sequence[FrameName]) -> _Found | None:
    """Give each tag the frames that are named after it, as they are after Split Tags."""
    is_marked = any(frame.has_tag_mark for frame in frames)
    namesakes = defaultdict(list)  # several sprites may have a tag of one name
    for tag in tags:
        namesakes[tag.name].append(tag)
    titles: dict[str, dict[str, int]] = defaultdict(dict)  # of those sprites, with their order
    found: dict[Tag, list[Track]] = {tag: [] for tag in tags}
    for run in _split(frames, lambda before, frame: before.label == frame.label):
        title, layer, name = run[0].label
        if not name or run[0].has_tag_mark != is_marked:
            continue
        turn = titles[name].setdefault(title, len(titles[name]))
        tag = namesakes[name][min(turn, len(namesakes[name]) - 1)]
        if len(run) == len(tag.numbers):
            places = dict(zip(tag.numbers, (frame.place for frame in run), strict=True))
        elif is_marked:  # its empty frames were left out, and the others are numbered from 0
            places = {tag.numbers.start + (frame.number or 0): frame.place for frame in run}
        else:
            return None
        found[tag].append(Track(title, layer, places))
    if is_marked:
        return _with_inner_tags(found)
    return dict(found) if all(found.values()) else None


def _with_inner_tags(found: Mapping[Tag, Sequence[Track]]) -> _Found:
    """When one tag of a sprite is exported, the tags inside it have all their frames too."""
    exported = [tag for tag in found if found[tag]]
    result = dict(found)
    if len(exported) == 1:
        outer = exported[0]
        for tag in found:
            if tag.numbers[0] in outer.numbers and tag.numbers[-1] in outer.numbers:
                result[tag] = found[outer]
    return result


def _find_by_numbers(
    tags: Sequence[Tag], frames: Sequence[FrameName], meta: Field
) -> _Found | None:
    """Find the sprites by the numbers in the frames' names, and give each tag to one of them."""
    runs = _split(frames, _have_one_timeline)
    from_zero = _numbers_are_shifted(tags, runs, meta["frameTags"])
    moves_tags = _MOVES_TAGS.match(str(meta["version"].value))
    tracks = []
    for run in runs:
        places = {frame.number or 0: frame.place for frame in run}
        if from_zero or run[0].number is None or (moves_tags and not run[0].layer):
            places = dict(enumerate(frame.place for frame in run))
        tracks.append(Track(run[0].title or run[0].tag, run[0].layer, places))
    sprites = _group_layers(tracks)
    has_gaps = _lacks_empty_frames(runs, sprites)
    if len(sprites) > 1:
        owners = _find_owners(tags, sprites, has_gaps, meta["frameTags"])
        if not owners:
            return None
        return {tag: sprites[owner].tracks for tag, owner in zip(tags, owners, strict=True)}
    # A tag may end past the last frame only if it is clear that empty frames were left out.
    # Otherwise the sheet may hold any part of the timeline, numbered again from 0.
    if has_gaps or all(map(sprites[0].may_have, tags)):
        return dict.fromkeys(tags, tracks)
    return None


def _lacks_empty_frames(runs: Sequence[Sequence[FrameName]], sprites: Sequence[_Sprite]) -> bool:
    """Tell whether the names show that Ignore Empty was on."""
    for first, *others in runs:
        if not others and first.has_extension and first.number is not None:
            return True  # a sprite that has only one frame gets no number
    return any(len(track.places) <= each.last for each in sprites for track in each.tracks)


def _have_one_timeline(before: FrameName, frame: FrameName) -> bool:
    """A tag's name may change within a timeline, and so may hide a part of the title."""
    has_tag = bool(before.tag or frame.tag)
    return before.layer == frame.layer and (has_tag or before.title == frame.title)


def _numbers_are_shifted(
    tags: Sequence[Tag], runs: Sequence[Sequence[FrameName]], listing: Field
) -> bool:
    """Tell `{frame1}`, which counts from 1, from a timeline whose first frames were empty."""
    start = runs[0][0].number
    if not start or max(tag.numbers.stop for tag in tags) > max(map(len, runs)):
        return False
    if any(frame.number != start + at for run in runs for at, frame in enumerate(run)):
        return False
    is_shifted = not runs[0][0].has_extension or min(tag.numbers[0] for tag in tags) < start
    fact = f"the frames' names count from {start}, so the tags may be off by that many frames"
    listing.remark(f"{fact}; export with {{frame}} in Item Filename, and Ignore Empty off")
    return is_shifted


def _group_layers(tracks: Sequence[Track]) -> list[_Sprite]:
    groups = [[tracks[0]]]
    for before, track in pairwise(tracks):
        if track.title != before.title or track.layer == groups[-1][0].layer:
            groups.append([])
        groups[-1].append(track)
    sprites = []
    for group in groups:
        numbers = [number for track in group for number in track.places]
        sprites.append(_Sprite(group, min(numbers), max(numbers)))
    return sprites


def _find_owners(
    tags: Sequence[Tag], sprites: Sequence[_Sprite], has_gaps: bool, listing: Field
) -> list[int] | None:
    """Return the place of each tag's sprite, or None if the tags cannot be those of these sprites.

    Aseprite lists the tags sprite by sprite, and a sprite's own by their first frames.
    """
    titles = {sprite.tracks[0].title: at for at, sprite in enumerate(sprites)}
    named = [split_word(tag.name, titles)[1] for tag in tags]
    if all(named) and len(titles) == len(sprites):  # as Item Tag "{title}-{tag}" gives
        owners = [titles[title] for title in named]
        if _all_fit(tags, owners, sprites):
            return owners
    can_share = [_can_share_a_sprite(before, tag) for before, tag in pairwise(tags)]
    earliest = _first_owners(tags, can_share, sprites)
    if not earliest:
        return None
    latest = _first_owners(tags[::-1], can_share[::-1], sprites[::-1]) or []
    # With gaps, a sprite may have a tag that ends after the last frame that the sheet has of it.
    if not has_gaps and earliest == [len(sprites) - 1 - owner for owner in reversed(latest)]:
        return earliest
    fact = "the sheet has several sprites, and the JSON does not say which one each tag is of"
    listing.remark(f"{fact}, so that is guessed from their order; to be sure, {_NAME_THE_TAGS}")
    # Most sprites have tags, and few have two that start on the same frame.
    likeliest = [0]
    for before, tag in pairwise(tags):
        likeliest.append(likeliest[-1] + int(tag.numbers[0] <= before.numbers[0]))
    if likeliest[-1] == len(sprites) - 1 and _all_fit(tags, likeliest, sprites):
        return likeliest
    return earliest


def _all_fit(tags: Sequence[Tag], owners: Sequence[int], sprites: Sequence[_Sprite]) -> bool:
    return all(sprites[owner].may_have(tag) for tag, owner in zip(tags, owners, strict=True))


def _can_share_a_sprite(before: Tag, tag: Tag) -> bool:
    """Of a sprite's tags that start together, Aseprite lists the longer first."""
    is_in_order = (before.numbers[0], -len(before.numbers)) <= (tag.numbers[0], -len(tag.numbers))
    return is_in_order and before.name != tag.name


def _first_owners(
    tags: Sequence[Tag], can_share: Sequence[bool], sprites: Sequence[_Sprite]
) -> list[int] | None:
    """Give each tag the first sprite that it can be of, after the tags before it have theirs."""
    owners = []
    at = 0
    for tag, may_stay in zip(tags, [True, *can_share], strict=True):
        if not may_stay:
            at += 1
        while at < len(sprites) and not sprites[at].may_have(tag):
            at += 1
        if at >= len(sprites):
            return None
        owners.append(at)
    return owners
