"""Place an atlas's frames on a few pages, and write the index that says where each one is."""

import functools
import itertools
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple, TypeVar

from cartbuild.core.items import Conversion
from cartbuild.core.report.diagnostics import failure, quote
from cartbuild.core.report.sizes import MIB
from cartbuild.core.state.workspace import Piece, Workspace
from cartbuild.xhgc.convert.files import refuse_too_large
from cartbuild.xhgc.convert.sheets import refuse_large_atlas
from cartbuild.xhgc.format.shelves import Shelves, Size, pack_densely
from cartbuild.xhgc.lua.art_index import encode_art_index
from cartbuild.xhgc.plan.cart_plan import Atlas, CartPlan, Sheet

# A page is loaded whole, and is written whole to a card when one of its frames changes. But each
# takes one of the device's 128 files.
_SMALL_PAGE = MIB
_PAGES = 4
# A widget that shows a part of a page takes a copy of it, which the device never frees. So the
# largest frames of an atlas get pages of their own: as many as the limit on files leaves room for.
_LARGE_FRAME = 64 * 1024
_OWN_PAGES_TRIED = (32, 16, 8, 4, 2, 1, 0)
_Value = TypeVar("_Value")


class Page(NamedTuple):
    """One file of an atlas."""

    path: str
    size: Size
    pieces: Sequence[Piece]


class LinkedAtlas(NamedTuple):
    """An atlas or a font, ready to go into the cart."""

    atlas: Atlas
    pages: Sequence[Page]
    art_index: bytes


class _Frame(NamedTuple):
    conversion: Conversion  # whose payload has its pixels
    offset: int
    size: Size

    @property
    def length(self) -> int:
        return 4 * self.size[0] * self.size[1]


class _Layout(NamedTuple):
    frames: Sequence[_Frame]  # sheet by sheet
    pages: Sequence[Shelves]
    alone: Sequence[int]  # the frames that were given pages of their own


def link_atlases(workspace: Workspace, cart: CartPlan) -> list[LinkedAtlas]:
    """Lay out the pages of all the cart's atlases and fonts."""
    atlases = cart.generated.atlases
    frames = [_list_frames(workspace, cart, atlas) for atlas in atlases]
    room = cart.profile.max_files - sum(file.in_data for file in cart.files)
    for most_alone in _OWN_PAGES_TRIED:
        layouts = [
            _lay_out(its_frames, 0 if atlas.is_font else most_alone, cart)
            for atlas, its_frames in zip(atlases, frames, strict=True)
        ]
        has_own_pages = any(layout.alone for layout in layouts)
        if not has_own_pages or sum(len(layout.pages) for layout in layouts) <= room:
            break
    return [
        _link(workspace, cart, atlas, layout)
        for atlas, layout in zip(atlases, layouts, strict=True)
    ]


def _list_frames(workspace: Workspace, cart: CartPlan, atlas: Atlas) -> list[_Frame]:
    frames = []
    for sheet in atlas.sheets:
        offset = 0
        for width, height in workspace.blob(sheet.conversion).facts["sizes"]:
            frames.append(_Frame(sheet.conversion, offset, (width, height)))
            offset += frames[-1].length
    # A conversion checks this too, but the sheets that were added last may all be small or cached.
    if frames:
        size = sum(frame.length for frame in frames)
        key = atlas.sheets[0].chunk.key
        refuse_large_atlas(size, f"the atlas {atlas.name}", cart.name, key)
    return frames


def _lay_out(frames: Sequence[_Frame], most_alone: int, cart: CartPlan) -> _Layout:
    """Place the frames on pages. Up to `most_alone` large ones get a page each."""
    large = [at for at, frame in enumerate(frames) if frame.length >= _LARGE_FRAME]
    alone = sorted(sorted(large, key=lambda at: -frames[at].length)[:most_alone])
    shared = sorted(set(range(len(frames))).difference(alone))
    groups = _group_sheets(frames, shared, cart.profile.max_resource_bytes)
    groups += [[at] for at in alone]
    sizes = [frame.size for frame in frames]
    return _Layout(frames, [page for group in groups for page in pack_densely(sizes, group)], alone)


def _group_sheets(
    frames: Sequence[_Frame], members: Sequence[int], largest_file: int | None
) -> list[list[int]]:
    """Share the frames out among a few pages, and keep those of one sheet together.

    They stay in the order of their names, so that the pictures of one folder tend to load together.
    """
    by_sheet = itertools.groupby(members, key=lambda at: frames[at].conversion)
    sheets = [list(sheet) for _, sheet in by_sheet]
    lengths = [sum(frames[at].length for at in sheet) for sheet in sheets]
    fullest = max(_SMALL_PAGE, sum(lengths) // _PAGES + max(lengths, default=0))
    if largest_file:
        fullest = min(fullest, largest_file * 2 // 3)  # shelves are never quite full
    groups: list[list[int]] = []
    room = 0
    for sheet, length in zip(sheets, lengths, strict=True):
        if length > room:
            groups.append([])
            room = fullest
        groups[-1] += sheet
        room -= length
    return groups


def _link(workspace: Workspace, cart: CartPlan, atlas: Atlas, layout: _Layout) -> LinkedAtlas:
    pages, regions = [], {}
    for number, shelves in enumerate(layout.pages, 1):
        refuse_too_large(shelves.size, cart.name)
        pieces = list(_page_pixels(workspace, layout.frames, shelves))
        pages.append(Page(f"{atlas.name}-{number}.atlas", shelves.size, pieces))
        for at, corner in shelves.corners.items():
            regions[at] = [number, *corner, *layout.frames[at].size]
    for at in layout.alone:  # art.lua shows the whole page, with its clear border at the right
        page_width = pages[regions[at][0] - 1].size[0]
        if page_width > layout.frames[at].size[0]:
            regions[at].append(page_width)
    return LinkedAtlas(atlas, pages, _index(workspace, cart, atlas, pages, regions))


def _index(
    workspace: Workspace,
    cart: CartPlan,
    atlas: Atlas,
    pages: Sequence[Page],
    regions: dict[int, list[int]],
) -> bytes:
    """Return the encoded names of an atlas's frames and animations, with each frame's region."""
    frames: list[tuple[Sheet, str, list[int]]] = []
    animations: list[tuple[Sheet, str, list[tuple[str, int]]]] = []
    optional: set[tuple[Conversion, str]] = set()
    start = 0  # the place of the sheet's first frame among all the atlas's
    for sheet in atlas.sheets:
        facts = workspace.blob(sheet.conversion).facts
        for ending, at in facts["frames"].items():
            region = [1, 0, 0, 0, 0] if at is None else regions[start + at]
            metrics = facts["metrics"][ending] if atlas.is_font else []
            frames.append((sheet, ending, region + metrics))
        for ending, steps in facts.get("animations", {}).items():
            animations.append((sheet, ending, [(sheet.name + frame, ms) for frame, ms in steps]))
        optional.update((sheet.conversion, ending) for ending in facts.get("optional", ()))
        start += len(facts["sizes"])
    paths = [page.path for page in pages]
    return encode_art_index(
        paths, _by_name(frames, optional, cart.name), _by_name(animations, optional, cart.name)
    )


def _by_name(
    entries: Sequence[tuple[Sheet, str, _Value]],
    optional: Collection[tuple[Conversion, str]],
    pack_name: str,
) -> dict[str, _Value]:
    """Put each sheet's name before its endings, and refuse a name that two sheets give."""
    values: dict[str, _Value] = {}
    origins: dict[str, Sheet] = {}
    for sheet, ending, value in entries:
        name = sheet.name + ending
        if (sheet.conversion, ending) in optional:  # the packer's sources may be in the atlas too
            values.setdefault(name, value)
            continue
        first = origins.setdefault(name, sheet)
        if first is not sheet:
            files = f"{quote(first.conversion.name)} and {quote(sheet.conversion.name)}"
            message = f"{files} both give the atlas the name {quote(name)}; rename or exclude one"
            raise failure(pack_name, message, key=sheet.chunk.key)
        values[name] = value
    return values


def _page_pixels(
    workspace: Workspace, frames: Sequence[_Frame], shelves: Shelves
) -> Iterator[Piece]:
    """Yield a page shelf by shelf. A whole sheet that fills its shelf is not read here."""
    read = functools.cache(workspace.read)
    stride = 4 * shelves.size[0]
    for _, placed in itertools.groupby(shelves.corners.items(), key=lambda item: item[1][1]):
        members = [(frames[at], 4 * corner[0]) for at, corner in placed]
        first = members[0][0]  # which is the tallest
        if first.size[0] == shelves.size[0]:
            if first.length == workspace.blob(first.conversion).size:
                yield first.conversion
            else:
                yield read(first.conversion)[first.offset : first.offset + first.length]
            continue
        shelf = bytearray(stride * first.size[1])
        for frame, start in members:
            pixels = read(frame.conversion)
            row = 4 * frame.size[0]
            for offset in range(frame.offset, frame.offset + frame.length, row):
                shelf[start : start + row] = pixels[offset : offset + row]
                start += stride
        yield bytes(shelf)
