"""The nodes below a link step: the plan's parts, their conversions, and the input files."""

import os
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

from cartbuild.core.build import Build
from cartbuild.core.collector import collector_paused
from cartbuild.core.files import relative_to, shown
from cartbuild.core.items import Conversion, Item, Source
from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.scons import private
from cartbuild.scons.builders import CONVERT, DONE_BY_LINK

Fail = Callable[[CartbuildError | OSError], None]


class ConversionStep(NamedTuple):
    """The owner of an intermediate's node."""

    build: Build
    conversion: Conversion
    fail: Fail

    @property
    def verb(self) -> str:
        return self.conversion.verb

    @property
    def name(self) -> str:
        return self.conversion.name

    def run(self) -> None:
        self.build.intermediates.convert(self.conversion)

    def is_up_to_date(self) -> bool:
        return self.build.intermediates.current(self.conversion) is not None

    def check_again(self) -> bool:
        """After the cache has replaced the file."""
        self.build.intermediates.forget(self.conversion)
        return self.is_up_to_date()

    def signature(self) -> str:
        return self.build.intermediates.signature(self.conversion)

    def explain(self) -> str:
        return self.build.explain_conversion(self.conversion)


def input_nodes(
    env: Any, build: Build, host_node: Callable[[str], Any], has_host: bool, fail: Fail
) -> list[Any]:
    """The link step's children. `host_node` gives the host's own node for a path, if it has one."""
    top = env.Dir("#")
    folder_node = cache(top.Dir)
    intermediates: dict[str, Any] = {}  # two parts may ask for the very same conversion

    @cache
    def input_node(path: str) -> Any:
        folder, name = os.path.split(path)
        try:
            return host_node(path) or private.plain_input(folder_node(folder), name)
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
            # With no host, nothing generates or prints these, and they would double the graph.
            sources = [input_node(source.path) for source in item.sources if has_host]
            private.attach(node, CONVERT, env, sources, ConversionStep(build, item, fail))
            intermediates[path] = skip_if_current(node, [item])
        return intermediates[path]

    @collector_paused()
    def item_nodes(items: Sequence[Item]) -> list[Any]:
        return list(dict.fromkeys(map(item_node, items)))

    def part_sources(items: Sequence[Item]) -> list[Any]:
        """Nodes for what is current would only cost time, unless they are printed or cached."""
        if private.is_printing_tree(env) or private.is_filling_cache():
            return item_nodes(items)
        return item_nodes(
            [i for i in items if isinstance(i, Conversion) and not build.intermediates.current(i)]
        )

    def part_node(name: str, items: Sequence[Item]) -> Any:
        # --tree=prune tells nodes apart by their names, so each names its output too.
        part = private.Part(f"{name} of {output}", partial(part_sources, items))
        return skip_if_current(private.attach(part, DONE_BY_LINK, env, [], None), items)

    def skip_if_current(node: Any, items: Sequence[Item]) -> Any:
        conversions = (item for item in items if isinstance(item, Conversion))
        is_current = all(map(build.intermediates.current, conversions))
        return private.skip_task(node) if is_current and not private.is_filling_cache() else node

    plan, output = build.plan, shown(build.job.output)
    in_parts = {item for items in plan.parts.values() for item in items}
    return [
        *(input_node(path) for path in build.read_by_plan_alone if path != build.job.project),
        *(part_node(name, items) for name, items in plan.parts.items()),
        *item_nodes([item for item in plan.items if item not in in_parts]),
    ]
