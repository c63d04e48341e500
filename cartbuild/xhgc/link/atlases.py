"""Placing an atlas's sheets on a few pages, and writing the index that says where each frame is."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cartbuild.core.report.diagnostics import failure, quote
from cartbuild.core.report.sizes import MIB, format_size
from cartbuild.core.state.workspace import Piece, Workspace
from cartbuild.xhgc.convert.files import refuse_too_large
from cartbuild.xhgc.format.shelves import Shelves, Size, pack_shelves
from cartbuild.xhgc.lua.art_index import encode_art_index
from cartbuild.xhgc.plan.cart_plan import Atlas, CartPlan, Sheet

# A page is loaded whole, and is written whole to a card when one of its frames changes. But each
# takes one of the device's 128 files.
_SMALL_PAGE, _PAGES = MIB, 4
_LARGEST_ATLAS = 256 * MIB


class Page(NamedTuple):
    path: str
    size: Size
    pieces: Sequence[Piece]


class LinkedAtlas(NamedTuple):
    atlas: Atlas
    pages: Sequence[Page]
    art_index: bytes


def link_atlas(workspace: Workspace, cart: CartPlan, atlas: Atlas) -> LinkedAtlas:
    pages: list[Page] = []
    frames: dict[str, list[int]] = {}
    animations: dict[str, list[tuple[str, int]]] = {}
    origins: dict[tuple[bool, str], Sheet] = {}

    def claim(name: str, sheet: Sheet, is_animation: bool = False) -> str:
        if (first := origins.setdefault((is_animation, name), sheet)) is not sheet:
            files = f"{quote(first.conversion.name)} and {quote(sheet.conversion.name)}"
            message = f"{files} both give the atlas the name {quote(name)}; rename or exclude one"
            raise failure(cart.name, message, key=sheet.chunk.key)
        return name

    for number, sheets in enumerate(_by_page(workspace, cart, atlas), 1):
        facts = [workspace.blob(sheet.conversion).facts for sheet in sheets]
        sizes = [(each["width"], each["height"]) for each in facts]
        shelves = pack_shelves(sizes)
        refuse_too_large(shelves.size, cart.name)
        pieces = list(_pixels(workspace, sheets, sizes, shelves))
        pages.append(Page(f"{atlas.name}-{number}.atlas", shelves.size, pieces))
        for sheet, known, size, (left, top) in zip(
            sheets, facts, sizes, shelves.corners, strict=True
        ):
            for ending, (x, y, *rest) in known.get("regions", {"": (0, 0, *size)}).items():
                frames[claim(sheet.name + ending, sheet)] = [number, left + x, top + y, *rest]
            for ending, steps in known.get("animations", {}).items():
                named = [(sheet.name + frame, ms) for frame, ms in steps]
                animations[claim(sheet.name + ending, sheet, is_animation=True)] = named
    return LinkedAtlas(
        atlas, pages, encode_art_index([page.path for page in pages], frames, animations)
    )


def _by_page(workspace: Workspace, cart: CartPlan, atlas: Atlas) -> list[list[Sheet]]:
    """In the order of their names, so that the pictures of one folder tend to load together."""
    sizes = [workspace.blob(sheet.conversion).size for sheet in atlas.sheets]
    if sum(sizes) > _LARGEST_ATLAS:
        fact = f"the atlas {atlas.name} comes to {format_size(sum(sizes))}"
        message = (
            f"{fact}, over the limit of {format_size(_LARGEST_ATLAS)}; scale its pictures down"
        )
        raise failure(cart.name, message, key=atlas.sheets[0].chunk.key)
    fullest = max(_SMALL_PAGE, sum(sizes) // _PAGES + max(sizes, default=0))
    if largest := cart.profile.max_resource_bytes:
        fullest = min(fullest, largest * 2 // 3)  # shelves are never quite full
    pages, room = list[list[Sheet]](), 0
    for sheet, size in zip(atlas.sheets, sizes, strict=True):
        if size > room:
            pages.append([])
            room = fullest
        pages[-1].append(sheet)
        room -= size
    return pages


def _pixels(
    workspace: Workspace, sheets: Sequence[Sheet], sizes: Sequence[Size], shelves: Shelves
) -> Iterator[Piece]:
    """Shelf by shelf. A sheet that fills its shelf is copied as it is, and so is not read here."""
    stride, shelved = 4 * shelves.size[0], dict[int, list[int]]()
    for at in sorted(range(len(sheets)), key=lambda at: shelves.corners[at][::-1]):
        shelved.setdefault(shelves.corners[at][1], []).append(at)
    for members in shelved.values():
        if sizes[members[0]][0] == shelves.size[0]:
            yield sheets[members[0]].conversion
            continue
        shelf = bytearray(stride * sizes[members[0]][1])  # the tallest comes first
        for at in members:
            pixels, row = workspace.read(sheets[at].conversion), 4 * sizes[at][0]
            for y in range(sizes[at][1]):
                start = y * stride + 4 * shelves.corners[at][0]
                shelf[start : start + row] = pixels[y * row : (y + 1) * row]
        yield bytes(shelf)
