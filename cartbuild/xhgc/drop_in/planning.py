"""Planning as xhgc-pack does: its files, paths, entry and pictures, handed to our planner."""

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
from cartbuild.xhgc.drop_in.settings import FILLER, blank_fields, read_as_xhgc_pack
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
    source = tree.project_file(pack_name)
    document = read_as_xhgc_pack(source.path, pack_name, options.keep_lz4)
    blanks = blank_fields(document, options.meta)
    pack = read_pack(document, tree.root, {**options.meta, **dict.fromkeys(blanks, FILLER)})
    pack = pack._replace(meta=pack.meta._replace(**blanks), manifest_first=True)
    cart = plan_cart(tree, name, _select(tree, pack, document), options, _load_as_xhgc_pack)
    if pack.needs_cartbuild:
        found = document.diagnostics
        found[:] = [each for each in found if (each.severity, each.name) != ("note", "xhgc-pack")]
    return cart._replace(files=defer_errors(cart.files, cart.entry)), document


def _select(tree: SourceTree, pack: Pack, document: Field) -> Selection:
    matches = match_chunks(tree, pack, document, _find_matches)
    # xhgc-pack cannot build a chunk that makes modules, so their names follow the specification.
    prefixes = {c: folder_to_strip(c) if c.makes_modules else c.strip_prefix or "" for c in matches}
    files, ingredients = part_ingredients(name_files(matches, prefixes, document))
    # xhgc-pack stores nothing for the IDE's lists, but `require` may want them.
    files = [f._replace(in_data=f.chunk.listed is None or f.path == pack.meta.entry) for f in files]
    files = settle_conflicts(files, pack, document)
    if pack.chunks_are_usable and (first := _other_entry(tree, pack, files, document)):
        files = files if first in files else [*files, first]
        return Selection(document, pack, files, first.path, ingredients)
    return with_entry(files, pack, document)._replace(ingredients=ingredients)


def _find_matches(tree: SourceTree, chunk: Chunk, field: Field) -> list[Source]:
    if chunk.makes_modules:
        return find_matches(tree, chunk, field)
    found: list[Diagnostic] = []  # xhgc-pack passes over a link to nothing
    sources = find_files(tree, chunk.glob, found, tail_exclusion(tree.root, chunk.exclude))
    field.diagnostics += [warning("not-a-file", each.file, each.message) for each in found]
    unwanted = list(filter(exclusion(chunk.exclude), (source.name for source in sources)))
    for pattern in chunk.exclude:
        if names := list(filter(exclusion([pattern]), unwanted)):
            fact = f"leaves {some_of(names)} out of `cartbuild build`, but not out of xhgc-pack"
            fix = f"match the files themselves, as in {quote(posixpath.dirname(names[0]) + '/*')}"
            message = f"{quote(pattern)} {fact}; to exclude in both, {fix}"
            field["exclude"].note("xhgc-pack", message)
    return sources


def _other_entry(
    tree: SourceTree, pack: Pack, files: Sequence[Selected], document: Field
) -> Selected | None:
    """xhgc-pack ignores meta.entry. Its choice is followed where meta.entry names no script."""
    chunk = next(
        (c for c in pack.chunks if c.scripts and c.listed is None and not c.data_tables), None
    )
    entry, field = pack.meta.entry, document["meta"]["entry"]
    source = chunk and _first_script(find_files(tree, chunk.glob, []), entry)
    named = next((file for file in files if file.path == entry), None)
    if chunk is None or source is None or (named and named.source == source):
        return None
    if named and entry.lower().endswith(SCRIPT_SUFFIXES):
        fact = f"starts {quote(named.source.name)}, but xhgc-pack starts {quote(source.name)}"
        field.note("xhgc-pack", f"{fact}; name that script here, or list this one's chunk first")
        return None
    unpacked = Selected(pack_path(source, chunk, chunk.strip_prefix or ""), source, chunk, False)
    first = next((file for file in files if file.source == source), unpacked)
    fact = f"{quote(entry)} is not a packed script, so {quote(source.name)} is started"
    field.warn("xhgc-pack", f"{fact}, as with xhgc-pack; pack it, and write {quote(first.path)}")
    return first


def _first_script(matches: Sequence[Source], entry: str) -> Source | None:
    """Of the first LUA chunk's matches, the one that xhgc-pack starts, if that can be told.

    It takes the first that the system lists, and a folder's own files come before deeper ones.
    Of several, the one that makes a working cart is named like `entry`, or else main.lua.
    """
    depth = min((source.name.count("/") for source in matches), default=0)
    firsts = [source for source in matches if source.name.count("/") == depth]
    if len(firsts) > 1:
        names = [posixpath.basename(source.name) for source in firsts]
        wanted = posixpath.basename(entry) if posixpath.basename(entry) in names else "main.lua"
        firsts = [source for source, name in zip(firsts, names, strict=True) if name == wanted]
    return firsts[0] if len(firsts) == 1 and firsts[0].name.lower().endswith(".lua") else None


def _load_as_xhgc_pack(source: Source, to: Resize | None, check_size: SizeCheck | None) -> "Image":
    """It ignores EXIF data, its `contain` never enlarges, and its `cover` is always bicubic."""
    import PIL.Image
    import PIL.ImageOps

    image = to_rgba(load_image(source, check_size))
    if to is None or to.mode == "stretch":
        return resize(image, to) if to else image
    size = to.width, to.height
    if to.mode == "cover":
        return PIL.ImageOps.fit(image, size, PIL.Image.Resampling.BICUBIC)
    image.thumbnail(size, PIL.Image.Resampling[to.resample.upper()])
    canvas = PIL.Image.new("RGBA", size, to.background)
    canvas.paste(image, ((to.width - image.width) // 2, (to.height - image.height) // 2), image)
    return canvas
