"""The files of DATA, each with its index entry and what the device checks need to know of it."""

from collections.abc import Sequence

from cartbuild.core.report.diagnostics import failure, quote
from cartbuild.core.state.workspace import Workspace
from cartbuild.xhgc.check.cart import BYTECODE_HEAD_SIZE
from cartbuild.xhgc.check.cart_facts import Asset
from cartbuild.xhgc.format import index
from cartbuild.xhgc.link.atlases import LinkedAtlas
from cartbuild.xhgc.lua.references import Reference
from cartbuild.xhgc.plan.cart_plan import CartPlan, PackedFile


def place_files(workspace: Workspace, cart: CartPlan, files: Sequence[PackedFile]) -> list[Asset]:
    assets, offset = [], 0
    for file in files:
        blob = workspace.blob(file.stored)
        kind = index.SCRIPT if file.chunk.scripts else index.PLAIN
        entry = index.IndexEntry(file.path, offset, blob.size, blob.crc32, kind)
        is_image = "width" in blob.facts
        if is_image:
            size = blob.facts["width"], blob.facts["height"]
            entry = index.IndexEntry(*entry[:4], index.IMAGE, index.BGRA8888, *size)
        ximg = is_image and bool(file.chunk.pixels and file.chunk.pixels.metadata)
        asset = Asset(entry, file.source.name, file.chunk.key, file.chunk.lz4, ximg)
        asset = asset._replace(
            raw_size=blob.facts.get("raw_size", blob.size), silenced=file.chunk.silence
        )
        assets.append(_with_script_facts(workspace, asset, file, cart.entry))
        offset += blob.size
    return assets


def _with_script_facts(workspace: Workspace, asset: Asset, file: PackedFile, entry: str) -> Asset:
    if file.compiled is None:
        return asset
    references = workspace.blob(file.compiled).facts.get("references")
    if references is not None:
        return asset._replace(references=[Reference(*each) for each in references])
    if file.path == entry:  # checked as ENTRY
        return asset
    return asset._replace(code=workspace.read(file.compiled)[:BYTECODE_HEAD_SIZE])


def place_pages(
    workspace: Workspace, cart: CartPlan, atlases: Sequence[LinkedAtlas], before: Sequence[Asset]
) -> list[Asset]:
    """Place the pages of all atlases, which follow the files `before` them in DATA."""
    assets, offset = [], sum(asset.entry.size for asset in before)
    taken = {asset.entry.path for asset in before}
    for linked in atlases:
        for page in linked.pages:
            key, size = linked.atlas.sheets[0].chunk.key, workspace.size_of(page.pieces)
            if page.path in taken:
                message = f"its page {quote(page.path)} has the pack path of a file; rename one"
                raise failure(cart.name, message, key=key)
            taken.add(page.path)
            stored = page.path, offset, size, workspace.crc_of(page.pieces)
            entry = index.IndexEntry(*stored, index.IMAGE, index.BGRA8888, *page.size)
            assets.append(Asset(entry, cart.name, key, raw_size=size))
            offset += size
    return assets
