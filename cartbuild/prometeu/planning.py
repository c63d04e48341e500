"""The plan and the link step of a Prometeu cartridge."""

import os
from contextlib import suppress
from typing import TYPE_CHECKING, Any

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
from cartbuild.prometeu.declaration import DECLARATION, Declaration, read_declaration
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


def plan_job(tree: SourceTree, job: Job) -> Plan:
    """Read the manifest and the asset declaration, and say what the cartridge will hold."""
    if tree.is_forecast and not tree.find(OLDER_PROGRAM):
        return _forecast(tree, job)
    document = tree.document(job.project_name)
    found = document.diagnostics
    copies = [each for name in (PROGRAM, OLDER_PROGRAM, ASSETS) if (each := tree.find(name))]
    names, declared = [source.name for source in copies], tree.find(DECLARATION)
    manifest = read_manifest(document, [*names, ASSETS] if declared else names)
    declaration = None
    try:
        if OLDER_PROGRAM in names:
            copies += find_files(tree, "assets/**/*", found)
            found += [*unportable(copies), *case_clashes((name, name) for name, _ in copies)]
            for name in filter(tree.find, (ASSETS, DECLARATION)):
                fault = f"belongs to the current contract, but {OLDER_PROGRAM} means the older one"
                found.append(error(name, f"{fault}; put the files under assets/ instead"))
        elif declared and ASSETS in names:
            found.append(error(DECLARATION, f"would replace the {ASSETS} beside it; keep just one"))
        elif declared:
            assets = tree.document(DECLARATION)
            declaration = read_declaration(tree, assets)
            found += assets.diagnostics
        elif ASSETS in names:
            found += _check_ready_made(copies[-1])
    except CartbuildError as problem:  # reported together with the manifest's
        found += problem.diagnostics
    raise_errors(found)
    found += _note_unpacked_folder(tree)

    def link(workspace: "Workspace") -> Linked:
        files = [OutputFile(MANIFEST, [encode_manifest(manifest)], [document.file])]
        files += [OutputFile(source.name, [source], [source.name]) for source in copies]
        body: dict[str, Any] = {"contract": "older" if OLDER_PROGRAM in names else "current"}
        body["manifest"] = manifest
        if declaration:
            files.append(_asset_pack(workspace, declaration, body))
        return Linked((link_tree if job.folder else _link_pmc)(workspace, job, files, body))

    payloads = [asset.payload for asset in declaration.assets] if declaration else []
    tables = (
        [(asset.entry, asset.payload.name) for asset in declaration.assets] if declaration else []
    )
    names = [MANIFEST, *(source.name for source in copies), *([ASSETS] if declaration else [])]
    return Plan(
        items=[*copies, *payloads],
        link=link,
        recipe=(document.file, manifest, names, tables, declaration and declaration.preload),
        diagnostics=found,
        outputs=[beneath(job.folder, name) for name in names] if job.folder else (),
    )


def _forecast(tree: SourceTree, job: Job) -> Plan:
    """The files that the loader demands, whether or not their generators are known yet."""
    has_assets = bool(tree.find(ASSETS) or tree.find(DECLARATION))
    with suppress(CartbuildError, OSError):  # the real plan will report it
        capabilities = tree.document(job.project_name)["capabilities"].items(required=False)
        has_assets |= any(each.text().lower() == "asset" for each in capabilities)
    names = [MANIFEST, PROGRAM, *[ASSETS] * has_assets]
    return Plan([], lambda _: Linked({}), None, outputs=[beneath(job.output, n) for n in names])


def _note_unpacked_folder(tree: SourceTree) -> list[Diagnostic]:
    """The older contract copies assets/, so a project that has left it may expect the same."""
    if not tree.list("assets") or any(name.startswith("assets/") for name in tree.used.values()):
        return []
    message = f"nothing in this folder is packed; list its files in {DECLARATION}"
    return [Diagnostic("note", "assets", message, name="assets-not-packed")]


def _check_ready_made(source: Source) -> list[Diagnostic]:
    with open(source.path, "rb") as stream:
        pack = read_pack(stream, os.path.getsize(source.path), source.name)
    return pack.header.diagnostics


def _asset_pack(workspace: "Workspace", declaration: Declaration, body: Facts) -> OutputFile:
    """Also adds the table and the preloads to the lock's `body`."""
    table, offset = [], 0
    for asset in declaration.assets:
        size = workspace.blob(asset.payload).size
        if asset.size not in (None, size):
            sizes = (
                f"is {size:,} bytes, but a glyph bank of its width and height has {asset.size:,}"
            )
            message = f'"{asset.payload.name}" {sizes}; correct the metadata or the file'
            raise failure(DECLARATION, message, key=asset.key)
        table.append({"offset": offset, "size": size, "decoded_size": size, **asset.entry})
        offset += size
    payloads = [asset.payload for asset in declaration.assets]
    sources = [payload.name for payload in payloads]
    body["assets"] = [{**row, "source": name} for row, name in zip(table, sources, strict=True)]
    body["preload"] = declaration.preload
    head = encode_head(table, declaration.preload)
    return OutputFile(ASSETS, [head, *payloads], [DECLARATION, *sources])


def _link_pmc(workspace: "Workspace", job: Job, files: list[OutputFile], body: Facts) -> Facts:
    from cartbuild.prometeu.pmc import write_pmc

    files.sort(key=lambda file: file.path)
    members = ((f.path, workspace.size_of(f.pieces), workspace.chunks(f.pieces)) for f in files)
    size, _, sha256 = workspace.write_with(job.output, lambda out: write_pmc(out, members))
    whole = {"size": size, "sha256": sha256}
    records = [file.record(fingerprint(workspace.chunks(file.pieces))) for file in files]
    return {**write_lock(workspace, job, records, {**body, "image": whole}), **whole}
