"""Decides which files a Prometeu cartridge holds, and writes them in the link step."""

import os
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from cartbuild.core.files import beneath
from cartbuild.core.items import Facts, Source
from cartbuild.core.link.output_tree import (
    OutputFile,
    case_clashes,
    link_tree,
    unportable,
    write_lock,
)
from cartbuild.core.plan import Job, Linked, Plan
from cartbuild.core.read.globbing import find_files
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import (
    CartbuildError,
    Diagnostic,
    error,
    failure,
    raise_errors,
)
from cartbuild.core.state.fingerprints import fingerprint
from cartbuild.prometeu.asset_pack import encode_head, read_pack
from cartbuild.prometeu.declaration import DECLARATION, Asset, Declaration, read_declaration
from cartbuild.prometeu.manifest import (
    ASSETS,
    MANIFEST,
    OLDER_PROGRAM,
    PROGRAM,
    encode_manifest,
    read_manifest,
)

if TYPE_CHECKING:
    from cartbuild.core.state.workspace import Workspace


class _Cartridge(NamedTuple):
    """What goes into a cartridge."""

    contract: str  # "current" or "older"
    manifest: dict[str, Any]
    copies: list[Source]  # the files that are copied unchanged
    declaration: Declaration | None  # what assets.pa is made from, unless it is copied or absent


def plan_job(tree: SourceTree, job: Job) -> Plan:
    """Read the manifest and the list of assets, and return the plan for the cartridge."""
    if tree.is_forecast and not tree.find(OLDER_PROGRAM):
        return _forecast(tree, job)
    cartridge, diagnostics = _read_project(tree, job.project_name)
    raise_errors(diagnostics)
    diagnostics += _note_unpacked_folder(tree)

    names = [MANIFEST, *(source.name for source in cartridge.copies)]
    assets: list[Asset] = []
    preload = None
    if cartridge.declaration:
        names.append(ASSETS)
        assets, preload = cartridge.declaration
    outputs = []
    if job.folder:
        outputs = [beneath(job.folder, name) for name in names]
    table = [(asset.entry, asset.payload.name) for asset in assets]
    return Plan(
        items=[*cartridge.copies, *(asset.payload for asset in assets)],
        link=lambda workspace: _link(workspace, job, cartridge),
        recipe=(job.project_name, cartridge.manifest, names, table, preload),
        diagnostics=diagnostics,
        outputs=outputs,
    )


def _forecast(tree: SourceTree, job: Job) -> Plan:
    """Return a plan that only names the outputs, for use before generated inputs are known."""
    has_assets = bool(tree.find(ASSETS) or tree.find(DECLARATION))
    with suppress(CartbuildError, OSError):  # the real plan will report it
        capabilities = tree.document(job.project_name)["capabilities"].items(required=False)
        has_assets |= any(each.text().lower() == "asset" for each in capabilities)
    names = [MANIFEST, PROGRAM]
    if has_assets:
        names.append(ASSETS)
    outputs = [beneath(job.output, name) for name in names]
    return Plan(items=[], link=lambda _: Linked({}), recipe=None, outputs=outputs)


def _read_project(tree: SourceTree, manifest_name: str) -> tuple[_Cartridge, list[Diagnostic]]:
    """Return the cartridge that a project describes, and all the mistakes in the project."""
    document = tree.document(manifest_name)
    diagnostics = document.diagnostics
    copies = [source for source in map(tree.find, (PROGRAM, OLDER_PROGRAM, ASSETS)) if source]
    names = {source.name for source in copies}
    has_declaration = tree.find(DECLARATION) is not None
    if has_declaration:
        names.add(ASSETS)
    manifest = read_manifest(document, names)

    contract = "current"
    declaration = None
    ready_made = tree.find(ASSETS)
    try:
        if OLDER_PROGRAM in names:
            contract = "older"
            copies += find_files(tree, "assets/**/*", diagnostics)
            diagnostics += _check_older_files(tree, copies)
        elif has_declaration and ready_made:
            message = f"would replace the {ASSETS} beside it; keep just one"
            diagnostics.append(error(DECLARATION, message))
        elif has_declaration:
            assets_document = tree.document(DECLARATION)
            declaration = read_declaration(tree, assets_document)
            diagnostics += assets_document.diagnostics
        elif ready_made:
            diagnostics += _check_ready_made_pack(ready_made)
    except CartbuildError as problem:  # report it together with the manifest's mistakes
        diagnostics += problem.diagnostics
    return _Cartridge(contract, manifest, copies, declaration), diagnostics


def _check_older_files(tree: SourceTree, copies: list[Source]) -> list[Diagnostic]:
    """Check the files of a project that follows the older contract."""
    diagnostics = list(unportable(copies))
    diagnostics += case_clashes((source.name, source.name) for source in copies)
    for name in (ASSETS, DECLARATION):
        if tree.find(name):
            message = (
                f"belongs to the current cartridge format, but {OLDER_PROGRAM} selects the older "
                "one; put the files under assets/ instead"
            )
            diagnostics.append(error(name, message))
    return diagnostics


def _check_ready_made_pack(source: Source) -> list[Diagnostic]:
    with open(source.path, "rb") as stream:
        pack = read_pack(stream, os.path.getsize(source.path), source.name)
    return pack.header.diagnostics


def _note_unpacked_folder(tree: SourceTree) -> list[Diagnostic]:
    """Return a note if the project has an assets/ folder from which nothing is packed.

    The older contract copies that folder, so a user who moves to the current one may expect that.
    """
    if not tree.list("assets") or any(name.startswith("assets/") for name in tree.used.values()):
        return []
    message = f"nothing in this folder is packed; list its files in {DECLARATION}"
    return [Diagnostic("note", "assets", message, name="assets-not-packed")]


def _link(workspace: "Workspace", job: Job, cartridge: _Cartridge) -> Linked:
    """Write the cartridge and its lock."""
    files = [OutputFile(MANIFEST, [encode_manifest(cartridge.manifest)], [job.project_name])]
    files += [OutputFile(source.name, [source], [source.name]) for source in cartridge.copies]
    lock: Facts = {"contract": cartridge.contract, "manifest": cartridge.manifest}
    if cartridge.declaration:
        table = _asset_table(workspace, cartridge.declaration)
        payloads = [asset.payload for asset in cartridge.declaration.assets]
        sources = [payload.name for payload in payloads]
        head = encode_head(table, cartridge.declaration.preload)
        files.append(OutputFile(ASSETS, [head, *payloads], [DECLARATION, *sources]))
        lock["assets"] = [row | {"source": name} for row, name in zip(table, sources, strict=True)]
        lock["preload"] = cartridge.declaration.preload
    if job.folder:
        return Linked(link_tree(workspace, job, files, lock))
    return Linked(_link_pmc(workspace, job, files, lock))


def _asset_table(workspace: "Workspace", declaration: Declaration) -> list[Facts]:
    """Return the rows of asset_table, with the offset and the size of each payload."""
    table = []
    offset = 0
    for asset in declaration.assets:
        size = workspace.blob(asset.payload).size
        if asset.required_size is not None and size != asset.required_size:
            message = (
                f'"{asset.payload.name}" is {size:,} bytes, but a glyph bank of its width and '
                f"height has {asset.required_size:,}; fix the metadata or the file"
            )
            raise failure(DECLARATION, message, key=asset.key)
        table.append({"offset": offset, "size": size, "decoded_size": size, **asset.entry})
        offset += size
    return table


def _link_pmc(workspace: "Workspace", job: Job, files: list[OutputFile], lock: Facts) -> Facts:
    """Write the files as one .pmc, write the lock, and return the build's summary."""
    from cartbuild.prometeu.pmc import write_pmc

    files = sorted(files, key=lambda file: file.path)
    members = (
        (file.path, workspace.size_of(file.pieces), workspace.chunks(file.pieces)) for file in files
    )
    size, _, sha256 = workspace.write_with(job.output, lambda out: write_pmc(out, members))
    image = {"size": size, "sha256": sha256}
    records = [file.record(fingerprint(workspace.chunks(file.pieces))) for file in files]
    return write_lock(workspace, job, records, lock | {"image": image}) | image
