"""Plan the atlases, fonts, data tables and maps, whose files are not packed as they are."""

from collections import defaultdict

from cartbuild.core.items import Source
from cartbuild.core.read.tree import SourceTree
from cartbuild.xhgc.convert.data import data_module
from cartbuild.xhgc.convert.modules import check_module_names, library_module
from cartbuild.xhgc.device.profile import Profile
from cartbuild.xhgc.plan.art import plan_atlases
from cartbuild.xhgc.plan.cart_plan import Generated
from cartbuild.xhgc.plan.selection import Selection


def plan_generated(
    tree: SourceTree, selection: Selection, profile: Profile, compiler: Source | None
) -> Generated:
    """Plan every module that cartbuild writes. Mistakes are left in the selection's document."""
    document = selection.document
    by_chunk = defaultdict(list)
    for file in selection.ingredients:
        by_chunk[file.chunk.number].append(file)
    atlases = plan_atlases(tree, selection, by_chunk, compiler)
    libraries = sorted({"font" if atlas.is_font else "atlas" for atlas in atlases})
    if libraries:
        libraries.append("art")  # which both require
    modules = [library_module(name, compiler) for name in libraries]
    for file in selection.ingredients:
        if file.chunk.data_tables:
            modules.append(data_module(file.path, file.source, file.chunk, compiler))
    modules += [atlas.module for atlas in atlases]
    maps = Generated()
    if any(chunk.tile_map for chunk in selection.pack.chunks):
        from cartbuild.xhgc.plan.maps import plan_maps  # which loads an XML parser

        maps = plan_maps(tree, selection, profile, compiler)
    modules += maps.modules
    scripts = {file.path: file.source.name for file in selection.files if file.chunk.scripts}
    document.diagnostics += check_module_names(modules, scripts, selection.entry, document.file)
    return Generated(atlases, modules, maps.maps, maps.tile_sets)
