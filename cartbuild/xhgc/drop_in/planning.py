"""Plan a cart with the files, paths, entry script and pictures that xhgc-pack would choose."""

import posixpath
from collections.abc import Sequence
from typing import TYPE_CHECKING

from cartbuild.core.convert.pixels import Resize, SizeCheck, load_image, resize, to_rgba
from cartbuild.core.items import Source
from cartbuild.core.read.fields import Field
from cartbuild.core.read.globbing import find_files
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import Diagnostic, quote, some_of, warning
from cartbuild.xhgc.convert.scripts import SCRIPT_SUFFIXES
from cartbuild.xhgc.drop_in.differences import tail_exclusion
from cartbuild.xhgc.drop_in.settings import PLACEHOLDER, blank_fields, read_as_xhgc_pack
from cartbuild.xhgc.drop_in.unused_scripts import defer_errors
from cartbuild.xhgc.options import Options
from cartbuild.xhgc.plan.cart_plan import CartPlan
from cartbuild.xhgc.plan.pack_paths import Selected, folder_to_strip, name_files, pack_path
from cartbuild.xhgc.plan.planner import plan_cart
from cartbuild.xhgc.plan.selection import (
    Selection,
    find_matches,
    match_chunks,
    part_ingredients,
    settle_conflicts,
    with_entry,
)
from cartbuild.xhgc.read.gitignore import exclusion
from cartbuild.xhgc.read.pack import Chunk, Pack, read_pack

if TYPE_CHECKING:
    from PIL.Image import Image


def plan_as_xhgc_pack(
    tree: SourceTree, name: str, pack_name: str, options: Options
) -> tuple[CartPlan, Field]:
    """Return the cart's plan, and pack.json's document, which holds the warnings and notes.

    `name` is the project's file, and `pack_name` is its pack.json, which may be the same file.
    """
    source = tree.project_file(pack_name)
    document = read_as_xhgc_pack(source.path, pack_name, options.keep_lz4)
    blanks = blank_fields(document, options.meta)
    pack = read_pack(document, tree.root, {**options.meta, **dict.fromkeys(blanks, PLACEHOLDER)})
    pack = pack._replace(meta=pack.meta._replace(**blanks), manifest_first=True)
    selection = _select_files(tree, pack, document)
    cart = plan_cart(tree, name, selection, options, _load_picture)
    if pack.needs_cartbuild:  # xhgc-pack cannot build it, so notes about that tool are useless
        found = document.diagnostics
        found[:] = [each for each in found if (each.severity, each.name) != ("note", "xhgc-pack")]
    return cart._replace(files=defer_errors(cart.files, cart.entry)), document


def _select_files(tree: SourceTree, pack: Pack, document: Field) -> Selection:
    matches = match_chunks(tree, pack, document, _find_matches)
    prefixes = {chunk: _prefix_to_strip(chunk) for chunk in matches}
    files, ingredients = part_ingredients(name_files(matches, prefixes, document))
    # xhgc-pack does not store the scripts that the IDE lists by name, but `require` may need them.
    files = [
        file._replace(in_data=file.chunk.listed is None or file.path == pack.meta.entry)
        for file in files
    ]
    files = settle_conflicts(files, pack, document)
    if pack.chunks_are_usable and (entry := _fallback_entry(tree, pack, files, document)):
        if entry not in files:
            files = [*files, entry]
        return Selection(document, pack, files, entry.path, ingredients)
    return with_entry(files, pack, document)._replace(ingredients=ingredients)


def _prefix_to_strip(chunk: Chunk) -> str:
    if chunk.makes_modules:  # xhgc-pack cannot build such a chunk, so follow the specification
        return folder_to_strip(chunk)
    return chunk.strip_prefix or ""


def _find_matches(tree: SourceTree, chunk: Chunk, field: Field) -> list[Source]:
    """Return a chunk's files, and note those that `cartbuild build` would exclude."""
    if chunk.makes_modules:
        return find_matches(tree, chunk, field)
    problems: list[Diagnostic] = []
    sources = find_files(tree, chunk.glob, problems, tail_exclusion(tree.root, chunk.exclude))
    for problem in problems:  # xhgc-pack skips a broken link, so that is no error
        field.diagnostics.append(warning("not-a-file", problem.file, problem.message))
    unwanted = list(filter(exclusion(chunk.exclude), (source.name for source in sources)))
    for pattern in chunk.exclude:
        if names := list(filter(exclusion([pattern]), unwanted)):
            fact = f"leaves {some_of(names)} out of `cartbuild build`, but not out of xhgc-pack"
            fix = f"match the files themselves, as in {quote(posixpath.dirname(names[0]) + '/*')}"
            message = f"{quote(pattern)} {fact}; to exclude in both, {fix}"
            field["exclude"].note("xhgc-pack", message)
    return sources


def _fallback_entry(
    tree: SourceTree, pack: Pack, files: Sequence[Selected], document: Field
) -> Selected | None:
    """Return the script that xhgc-pack would start, if meta.entry names no packed script.

    xhgc-pack ignores meta.entry, and starts a script of the first LUA chunk.
    """
    chunk = next(filter(_is_lua_chunk, pack.chunks), None)
    if chunk is None:
        return None
    entry = pack.meta.entry
    source = _first_script(find_files(tree, chunk.glob, []), entry)
    named = next((file for file in files if file.path == entry), None)
    if source is None or (named and named.source == source):
        return None
    field = document["meta"]["entry"]
    if named and entry.lower().endswith(SCRIPT_SUFFIXES):
        fact = f"starts {quote(named.source.name)}, but xhgc-pack starts {quote(source.name)}"
        fix = "to start the same script in both, name that one here, or list this one's chunk first"
        field.note("xhgc-pack", f"{fact}; {fix}")
        return None
    first = next((file for file in files if file.source == source), None)
    if first is None:  # xhgc-pack starts it even if it is excluded
        path = pack_path(source, chunk, chunk.strip_prefix or "")
        first = Selected(path, source, chunk, in_data=False)
    fact = f"{quote(entry)} is not a packed script, so {quote(source.name)} is started"
    field.warn("xhgc-pack", f"{fact}, as with xhgc-pack; pack it, and write {quote(first.path)}")
    return first


def _is_lua_chunk(chunk: Chunk) -> bool:
    """Return whether the chunk packs the scripts that a glob matches."""
    return chunk.scripts and chunk.listed is None and not chunk.data_tables


def _first_script(matches: Sequence[Source], entry: str) -> Source | None:
    """Return which of the first LUA chunk's files xhgc-pack starts, or None if that is unclear.

    xhgc-pack takes the first file that the system lists, and a folder's own files come before
    deeper ones. If there are several, we take the one that is likely to make a working cart: the
    one with the same file name as `entry`, or else main.lua.
    """
    depth = min((source.name.count("/") for source in matches), default=0)
    firsts = [source for source in matches if source.name.count("/") == depth]
    if len(firsts) > 1:
        firsts = _with_name(firsts, posixpath.basename(entry)) or _with_name(firsts, "main.lua")
    if len(firsts) == 1 and firsts[0].name.lower().endswith(".lua"):
        return firsts[0]
    return None


def _with_name(sources: Sequence[Source], file_name: str) -> list[Source]:
    return [source for source in sources if posixpath.basename(source.name) == file_name]


def _load_picture(source: Source, to: Resize | None, check_size: SizeCheck | None) -> "Image":
    """Load and resize a picture as xhgc-pack does.

    It ignores EXIF data, its `contain` never enlarges, and its `cover` is always bicubic.
    """
    import PIL.Image
    import PIL.ImageOps

    image = to_rgba(load_image(source, check_size))
    if to is None:
        return image
    if to.mode == "stretch":
        return resize(image, to)
    size = to.width, to.height
    if to.mode == "cover":
        return PIL.ImageOps.fit(image, size, PIL.Image.Resampling.BICUBIC)
    image.thumbnail(size, PIL.Image.Resampling[to.resample.upper()])
    canvas = PIL.Image.new("RGBA", size, to.background)
    canvas.paste(image, ((to.width - image.width) // 2, (to.height - image.height) // 2), image)
    return canvas
