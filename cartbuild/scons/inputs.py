"""The nodes below a link step: the plan's parts, their conversions, and the input files."""

import os
from collections.abc import Sequence
from functools import cache, partial
from typing import Any, NamedTuple

from cartbuild.core.files import relative_to, shown
from cartbuild.core.incremental import IncrementalBuild
from cartbuild.core.items import Conversion, Item, Source, sources_of
from cartbuild.core.planning import errors_located
from cartbuild.scons import private
from cartbuild.scons.builders import CONVERT, DONE_BY_LINK
from cartbuild.scons.host import HostBuild


class ConversionStep(NamedTuple):
    """The owner of an intermediate's node. SCons calls its methods through that node."""

    build: IncrementalBuild
    conversion: Conversion

    @property
    def verb(self) -> str:
        """The first word of the progress line."""
        return self.conversion.verb

    @property
    def name(self) -> str:
        """The rest of the progress line."""
        return self.conversion.name

    def run(self) -> None:
        """Convert. This is the node's action."""
        with errors_located(self.build.request, self.build.tree, self.name):
            self.build.intermediates.convert(self.conversion)

    def is_up_to_date(self) -> bool:
        """Return whether the stored result is whole, and was made from today's inputs."""
        return self.build.intermediates.current(self.conversion) is not None

    def check_again(self) -> bool:
        """Like `is_up_to_date`, after SCons's cache has replaced the file."""
        self.build.intermediates.forget(self.conversion)
        return self.is_up_to_date()

    def signature(self) -> str:
        """Return the result's key in SCons's cache."""
        return self.build.intermediates.signature(self.conversion)

    def explain(self) -> str:
        """Return the reason why the conversion has to run."""
        return self.build.explain_conversion(self.conversion)


def input_nodes(
    env: Any, build: IncrementalBuild, host: HostBuild, generators: Sequence[Any]
) -> list[Any]:
    """Return the link step's children. `generators` make the files that the plan looked at."""
    top = env.Dir("#")
    folder_node = cache(top.Dir)
    intermediates: dict[str, Any] = {}  # two parts may ask for the very same conversion

    @cache
    def input_node(path: str) -> Any:
        folder, name = os.path.split(path)
        try:
            return host.node_at(path) or private.plain_input(folder_node(folder), name)
        except TypeError:  # the host's builder made a folder, which SCons takes for a file
            return private.plain_input(top, relative_to(path, top.abspath))

    def item_node(item: Item) -> Any:
        if isinstance(item, Source):
            return input_node(item.path)
        path = build.intermediates.path_of(item)
        if path not in intermediates:
            node = private.unlisted(
                private.Intermediate, folder_node(build.job.state), os.path.basename(path)
            )
            sources = [input_node(source.path) for source in item.sources]
            private.attach(node, CONVERT, env, sources, ConversionStep(build, item))
            intermediates[path] = skip_if_current(node, [item])
        return intermediates[path]

    def item_nodes(items: Sequence[Item]) -> list[Any]:
        return list(dict.fromkeys(map(item_node, items)))

    def part_sources(items: Sequence[Item]) -> list[Any]:
        """Nodes for what is current would only cost time, unless they are printed or cached."""
        if private.is_printing_tree(env) or private.is_filling_cache():
            return item_nodes(items)
        conversions = (item for item in items if isinstance(item, Conversion))
        return item_nodes([each for each in conversions if not build.intermediates.current(each)])

    def part_node(name: str, items: Sequence[Item]) -> Any:
        # --tree=prune tells nodes apart by their names, so each names its output too.
        part = private.Part(f"{name} of {output}", partial(part_sources, items))
        return skip_if_current(private.attach(part, DONE_BY_LINK, env, [], None), items)

    def skip_if_current(node: Any, items: Sequence[Item]) -> Any:
        conversions = (item for item in items if isinstance(item, Conversion))
        is_current = all(map(build.intermediates.current, conversions))
        if is_current and not private.is_filling_cache():
            return private.skip_task(node)
        return node

    plan, output = build.plan, shown(build.job.output)
    in_parts = {item for items in plan.parts.values() for item in items}
    in_items = {source.path for item in plan.items for source in sources_of(item)}
    # A generated file is printed below the conversion that reads it. Otherwise it has to be our
    # own child, or `scons --interactive` would not find it to look at it again.
    if private.is_printing_tree(env):
        generators = [node for node in generators if node.abspath not in build.tree.used]
    read_by_plan = (path for path in build.tree.used if path not in in_items)
    children = [
        *generators,
        *(input_node(path) for path in read_by_plan if path != build.job.project),
        *(part_node(name, items) for name, items in plan.parts.items()),
        *item_nodes([item for item in plan.items if item not in in_parts]),
    ]
    given = set(host.given)
    return [node for node in dict.fromkeys(children) if node not in given]
