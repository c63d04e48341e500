"""Decides which resource files an AWTK app needs, and writes them in the link step."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from cartbuild.awtk.format.constant import encode_constant
from cartbuild.awtk.options import Options
from cartbuild.awtk.project import DEFAULT_THEME, Project, read_project
from cartbuild.awtk.registration import registration_files, registration_names
from cartbuild.awtk.resources.design import Design, Resource
from cartbuild.awtk.resources.themes import theme_resources
from cartbuild.awtk.sdk import Sdk, find_sdk
from cartbuild.core.files import inside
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

_HOOK = "update_res_generate_res_handler.py"  # AWTK's generator runs this, if it is in scripts/
_Themes = Mapping[str, Sequence[Resource]]  # each theme's resources, by the theme's name


def plan_job(tree: SourceTree, job: Job, options: Options, output_dir: str | None) -> Plan:
    """Read project.json and design/, and return the plan for the resources of every theme.

    `output_dir` is the value that outputDir had when the job was made. It is None if the user
    named the output in another way.
    """
    document = tree.document(job.project_name)
    _refuse_settings_file(document)
    folders = _theme_folders(tree)
    project = read_project(document, folders)
    sdk = find_sdk(tree, document, options.sdk, options.variables)
    if output_dir is not None and output_dir != project.output:
        document["assets"]["outputDir"].error(
            f"was {quote(output_dir)} when the build began, so this file is generated or has just "
            "changed; pass output=, or build again"
        )
    if not folders:
        document.error(
            "has no design/ beside it with a folder for each theme; create design/default"
        )
    document.finish()
    if _HOOK in tree.list("scripts"):
        message = "cartbuild does not run this hook of update_res.py; run its work before the build"
        note = Diagnostic("note", f"scripts/{_HOOK}", message, name="hook-not-run")
        document.diagnostics.append(note)

    design = Design(tree, document.file, project, sdk, options.subset_fonts)
    themes = {
        theme.name: theme_resources(design, theme)
        for theme in project.themes
        if theme.packaged or theme.name == DEFAULT_THEME  # the other themes fall back on it
    }
    _note_missing_entry(document, project, themes)
    diagnostics = list(dict.fromkeys(document.diagnostics + design.diagnostics))
    raise_errors(diagnostics)

    files = dict(_by_output_path(themes))
    sources = {path: resource.sources for path, resource in files.items()}
    return Plan(
        items=list(dict.fromkeys(resource.item for resource in files.values())),
        link=lambda workspace: _link(workspace, job, project, sdk, themes),
        recipe=(project, sdk.has_theme_event, sources),
        diagnostics=diagnostics,
        outputs=[inside(job.output, path) for path in [*files, *registration_names(project)]],
        parts=_parts(themes),
    )


def outline(tree: SourceTree, job: Job) -> list[str]:
    """Return the files at the top of the output tree, without planning the rest."""
    document = tree.document(job.project_name)
    project = read_project(document, _theme_folders(tree))
    document.finish()
    return [inside(job.output, name) for name in registration_names(project)]


def read_defines(project_path: str) -> dict[str, int | str]:
    """Return the C macros that an app needs, from its project file."""
    document = Field(read_json(project_path, project_path), project_path).object()
    project = read_project(document, _theme_folders(SourceTree(os.path.dirname(project_path))))
    document.finish()
    return project.defines


def _theme_folders(tree: SourceTree) -> list[str]:
    return sorted(
        name
        for name, entry in tree.list("design").items()
        if entry.kind is Kind.FOLDER and not name.startswith(".")
    )


def _refuse_settings_file(document: Field) -> None:
    """Refuse a file that has nothing but "assets", as AWTK's --res_config_file allows."""
    if not isinstance(document.value, dict):
        return
    keys = document.value.keys()
    if "assets" in keys and keys.isdisjoint(("name", "entry", "creator")):
        raise failure(
            document.file,
            'holds only the "assets" settings, but cartbuild needs a whole project file; '
            'copy "name", "entry" and "creator" into it from project.json, or build project.json',
        )


def _note_missing_entry(document: Field, project: Project, themes: _Themes) -> None:
    """Add a note if `entry`, the app's first window, is not a UI file of any theme.

    No resource depends on `entry`, but the app cannot open a window that it does not have.
    """
    entry = project.identity["entry"]
    ui_names = {
        resource.path.removeprefix("raw/ui/").removesuffix(".bin")
        for resources in themes.values()
        for resource in resources
        if resource.path.startswith("raw/ui/")
    }
    if entry not in ui_names:
        fix = f"; add it to design/{DEFAULT_THEME}/ui, or name another"
        hint = suggestion(entry, ui_names) or fix
        document["entry"].remark(f"{quote(entry)} names no UI file{hint}")


def _by_output_path(themes: _Themes) -> Iterator[tuple[str, Resource]]:
    """Yield every resource with its path in the output folder."""
    for theme, resources in themes.items():
        for resource in resources:
            yield f"assets/{theme}/{resource.path}", resource


def _parts(themes: _Themes) -> dict[str, list[Item]]:
    """Group the items for `scons --tree`, under names such as default/ui.

    An item that has a file in both raw/ and inc/ is listed once.
    """
    parts: dict[str, list[Item]] = {}
    for theme, resources in themes.items():
        for resource in resources:
            folder = resource.path.split("/")[1]
            parts.setdefault(f"{theme}/{folder}", []).append(resource.item)
    return {name: list(dict.fromkeys(items)) for name, items in parts.items()}


def _link(workspace: "Workspace", job: Job, project: Project, sdk: Sdk, themes: _Themes) -> Linked:
    """Write the resources, the .inc files that register them, and the lock."""
    files = []
    warnings = []
    for path, resource in _by_output_path(themes):
        files.append(_output_file(workspace, path, resource))
        stored_warnings = workspace.blob(resource.item).facts.get("warnings", ())
        warnings += [Diagnostic._make(fields) for fields in stored_warnings]
    symbols = {theme: _symbols(resources) for theme, resources in themes.items()}
    for path, text in registration_files(project, symbols, sdk.has_theme_event).items():
        files.append(OutputFile(path, [text.encode()]))
    lock = {"project": dict(project.identity), "defines": project.defines}
    return Linked(link_tree(workspace, job, files, lock), list(dict.fromkeys(warnings)))


def _output_file(workspace: "Workspace", path: str, resource: Resource) -> OutputFile:
    if resource.constant and resource.is_payload:
        payload = workspace.read(resource.item)
        text = b"".join(encode_constant(resource.constant, [payload], len(payload)))
        return OutputFile(path, [text], resource.sources)
    return OutputFile(path, [resource.item], resource.sources)


def _symbols(resources: Sequence[Resource]) -> dict[str, str]:
    """Return the C symbol that each constant's file defines, by the file's path under inc/."""
    return {
        resource.path.removeprefix("inc/"): resource.constant.symbol
        for resource in resources
        if resource.constant
    }
