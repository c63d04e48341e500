"""The plan and the link step of an AWTK app's resources."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from cartbuild.awtk.format.constant import encode_constant
from cartbuild.awtk.options import Options
from cartbuild.awtk.project import DEFAULT, Project, read_project
from cartbuild.awtk.registration import registration_files, registration_names
from cartbuild.awtk.resources.design import Design, Resource
from cartbuild.awtk.resources.themes import theme_resources
from cartbuild.awtk.sdk import Sdk, find_sdk
from cartbuild.core.files import beneath
from cartbuild.core.items import Item
from cartbuild.core.link.output_tree import OutputFile, link_tree
from cartbuild.core.plan import Job, Linked, Plan
from cartbuild.core.read.fields import Field
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.read.tree import Kind, SourceTree
from cartbuild.core.report.diagnostics import (
    Diagnostic,
    failure,
    quote,
    raise_errors,
    suggestion,
)

if TYPE_CHECKING:
    from cartbuild.core.state.workspace import Workspace

_HOOK = "update_res_generate_res_handler.py"
_Themes = Mapping[str, Sequence[Resource]]


def read_defines(project: str) -> dict[str, int | str]:
    """Return the C macros that an app needs, from its project file."""
    document = Field(read_json(project, project), project).object()
    settings = read_project(document, _theme_folders(SourceTree(os.path.dirname(project))))
    document.finish()
    return settings.defines


def _theme_folders(tree: SourceTree) -> list[str]:
    entries = tree.list("design").items()
    return sorted(name for name, entry in entries if entry.kind is Kind.FOLDER and name[0] != ".")


def outline(tree: SourceTree, job: Job) -> list[str]:
    """Return the files at the top of the output tree, without planning the rest."""
    document = tree.document(job.project_name)
    project = read_project(document, _theme_folders(tree))
    document.finish()
    return [beneath(job.output, name) for name in registration_names(project)]


def plan_job(tree: SourceTree, job: Job, options: Options, named: str | None) -> Plan:
    """Plan every theme. `named` is the outputDir that the job was made for, if it is in use."""
    document = tree.document(job.project_name)
    _refuse_bare_settings(document)
    folders = _theme_folders(tree)
    project = read_project(document, folders)
    sdk = find_sdk(tree, document, options.sdk, options.variables)
    if named not in (None, project.output):
        fault = (
            f"was {quote(named)} when the build began, so this file is generated or just changed"
        )
        document["assets"]["outputDir"].error(f"{fault}; pass output=, or build again")
    if not folders:
        document.error(
            "has no design/ beside it with a folder for each theme; create design/default"
        )
    document.finish()
    if _HOOK in tree.list("scripts"):
        message = "cartbuild does not run this hook of update_res.py; run what it does beforehand"
        note = Diagnostic("note", f"scripts/{_HOOK}", message, name="hook-not-run")
        document.diagnostics.append(note)
    design = Design(tree, document.file, project, sdk, options.subset_fonts)
    themes = {
        theme.name: theme_resources(design, theme)
        for theme in project.themes
        if theme.packaged or theme.name == DEFAULT  # the others fall back on it
    }
    _note_missing_entry(document, project, themes)
    diagnostics = list(dict.fromkeys(document.diagnostics + design.diagnostics))
    raise_errors(diagnostics)
    items = dict.fromkeys(each.item for resources in themes.values() for each in resources)
    files = [(f"assets/{name}/{each.path}", each) for name in themes for each in themes[name]]
    paths = [path for path, _ in files] + registration_names(project)
    return Plan(
        items=list(items),
        link=lambda workspace: _link(workspace, job, project, sdk, themes),
        recipe=(project, sdk.has_theme_event, [(path, each.sources) for path, each in files]),
        diagnostics=diagnostics,
        outputs=[beneath(job.output, path) for path in paths],
        parts=_parts(themes),
    )


def _refuse_bare_settings(document: Field) -> None:
    """AWTK's --res_config_file may name a file that holds nothing but "assets"."""
    keys = document.value if isinstance(document.value, dict) else {}
    if "assets" in keys and keys.keys().isdisjoint(("name", "entry", "creator")):
        fact = 'holds only the "assets" settings, but cartbuild needs a whole project file'
        fix = 'copy "name", "entry" and "creator" into it from project.json, or build project.json'
        raise failure(document.file, f"{fact}; {fix}")


def _note_missing_entry(document: Field, project: Project, themes: _Themes) -> None:
    """No resource depends on `entry`, but the app cannot open a window that it does not have."""
    entry = project.identity["entry"]
    paths = (each.path for resources in themes.values() for each in resources)
    in_ui = (path.removeprefix("raw/ui/") for path in paths if path.startswith("raw/ui/"))
    windows = {name.removesuffix(".bin") for name in in_ui}
    if entry not in windows:
        fix = suggestion(entry, windows) or f"; add it to design/{DEFAULT}/ui, or name another"
        document["entry"].remark(f"{quote(entry)} names no UI file{fix}")


def _parts(themes: _Themes) -> dict[str, list[Item]]:
    """Named like default/ui. An item that has a file in both raw/ and inc/ is listed once."""
    parts: dict[str, dict[Item, None]] = {}
    for theme, resources in themes.items():
        for each in resources:
            parts.setdefault(f"{theme}/{each.path.split('/')[1]}", {})[each.item] = None
    return {name: list(items) for name, items in parts.items()}


def _link(workspace: "Workspace", job: Job, project: Project, sdk: Sdk, themes: _Themes) -> Linked:
    symbols = {
        name: {r.path.removeprefix("inc/"): r.constant.symbol for r in resources if r.constant}
        for name, resources in themes.items()
    }
    texts = registration_files(project, symbols, sdk.has_theme_event).items()
    files = [*_files(workspace, themes), *(OutputFile(path, [t.encode()]) for path, t in texts)]
    body = {"project": dict(project.identity), "defines": project.defines}
    summary = link_tree(workspace, job, files, body)
    blobs = (workspace.blob(each.item) for resources in themes.values() for each in resources)
    warnings = (Diagnostic(*fields) for blob in blobs for fields in blob.facts.get("warnings", ()))
    return Linked(summary, list(dict.fromkeys(warnings)))


def _files(workspace: "Workspace", themes: _Themes) -> Iterator[OutputFile]:
    for name, resources in themes.items():
        for each in resources:
            file = OutputFile(f"assets/{name}/{each.path}", [each.item], each.sources)
            if each.is_bare and each.constant:
                payload = workspace.read(each.item)
                text = b"".join(encode_constant(each.constant, [payload], len(payload)))
                file = file._replace(pieces=[text])
            yield file
