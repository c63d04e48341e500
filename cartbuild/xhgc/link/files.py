"""Place the files in the DATA segment, and describe each one for INDEX and the device checks."""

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
    """Place the files one after another, from the start of DATA."""
    assets = []
    offset = 0
    for file in files:
        blob = workspace.blob(file.stored)
        entry = index.IndexEntry(file.path, offset, blob.size, blob.crc32)
        has_ximg_head = False
        if "width" in blob.facts:
            entry = _as_image(entry, (blob.facts["width"], blob.facts["height"]))
            has_ximg_head = bool(file.chunk.pixels and file.chunk.pixels.metadata)
        elif file.chunk.scripts:
            entry = entry._replace(type=index.SCRIPT)
        asset = Asset(
            entry,
            origin=file.source.name,
            chunk=file.chunk.key,
            lz4=file.chunk.lz4,
            ximg=has_ximg_head,
            raw_size=blob.facts.get("raw_size", blob.size),
            silenced=file.chunk.silence,
        )
        assets.append(_with_script_facts(workspace, asset, file, cart.entry))
        offset += blob.size
    return assets


def _as_image(entry: index.IndexEntry, size: tuple[int, int]) -> index.IndexEntry:
    width, height = size
    return entry._replace(type=index.IMAGE, format=index.BGRA8888, width=width, height=height)


def _with_script_facts(workspace: Workspace, asset: Asset, file: PackedFile, entry: str) -> Asset:
    """Add what the checks need of a script: its references, or the start of ready-made bytecode."""
    if file.compiled is None:
        return asset
    facts = workspace.blob(file.compiled).facts
    if not facts.get("is_ready_made"):
        return asset._replace(references=[Reference(*each) for each in facts["references"]])
    if file.path == entry:  # its bytecode is checked as ENTRY
        return asset
    return asset._replace(code=workspace.read(file.compiled)[:BYTECODE_HEAD_SIZE])


def place_pages(
    workspace: Workspace, cart: CartPlan, atlases: Sequence[LinkedAtlas], before: Sequence[Asset]
) -> list[Asset]:
    """Place the pages of all atlases, which follow the files `before` them in DATA."""
    assets = []
    offset = sum(asset.entry.size for asset in before)
    taken = {asset.entry.path for asset in before}
    for linked in atlases:
        for page in linked.pages:
            key = linked.atlas.sheets[0].chunk.key
            if page.path in taken:
                message = f"its page {quote(page.path)} has the pack path of a file; rename one"
                raise failure(cart.name, message, key=key)
            taken.add(page.path)
            size = workspace.size_of(page.pieces)
            entry = index.IndexEntry(page.path, offset, size, workspace.crc_of(page.pieces))
            assets.append(Asset(_as_image(entry, page.size), cart.name, key, raw_size=size))
            offset += size
    return assets
