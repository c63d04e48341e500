"""The `env.*` methods. Each makes a job of its arguments, and gives the nodes of its link step."""

import functools
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import SCons.Node

from cartbuild.core.files import describe
from cartbuild.core.plan import Job, Request
from cartbuild.core.report.diagnostics import CartbuildError, failure, quote
from cartbuild.core.report.policy import Policy, read_policy
from cartbuild.scons import private
from cartbuild.scons.arguments import (
    cart_node,
    file_node,
    is_node,
    one_node,
    path_if_node,
    profile_argument,
    program_node,
    project_nodes,
    project_paths,
    source_path,
    target_path,
)
from cartbuild.scons.calls import like_a_builder
from cartbuild.scons.host import ProjectNodes
from cartbuild.scons.mutexes import INTERRUPTED
from cartbuild.scons.step import LinkStep


def install(env: Any) -> None:
    """Add the methods to a construction environment. docs/scons.md describes their arguments."""
    for_carts = (Cartridge, CartHeader, CartEmbed, CartTest, CartDeploy)
    for method in (*for_carts, PrometeuCartridge, AwtkAssets, AwtkDefines):
        env.AddMethod(like_a_builder(method), method.__name__)


def Cartridge(
    env: Any,
    target: Any,
    source: Any = "pack.json",
    *,
    files: Mapping[str, Any] | None = None,
    root: Any = None,
    lock: Any = None,
    meta: Mapping[str, object] | None = None,
    lua_compiler: Any = None,
    profile: Any = None,
    max_size: int | str | None = None,
    strip_sources: bool = False,
    strict: bool = False,
    silence: str | Iterable[str] = (),
) -> Any:
    """Declare an XHGC cart, and return the nodes of its image and its lock."""
    from cartbuild.xhgc import job
    from cartbuild.xhgc.options import read_options

    image, nodes = target_path(env, target), project_nodes(env, source, root, files)
    lock_path = job.default_lock(image)
    if lock:
        lock_path = target_path(env, lock)
    elif private.has_builder(env.Dir("#").Entry(lock_path)):
        lock_path = job.own_lock(image)  # another cart in this folder has the plain name
    compiler = program_node(env, lua_compiler) if lua_compiler else None
    figures = profile_argument(env, profile)

    def make_job() -> Job:
        options = read_options(
            meta=meta,
            lua_compiler=path_if_node(compiler),
            profile=path_if_node(figures),
            max_size=max_size,
            strip_sources=strip_sources,
        )
        project, folder = project_paths(nodes)
        return job.cartridge(project, folder, image, lock_path, options)

    targets = _declare(env, make_job, nodes, read_policy(strict, silence))
    env.Requires(targets, [each for each in (compiler, figures) if is_node(each)])
    return targets


def CartHeader(env: Any, target: Any, source: Any, *, prefix: str | None = None) -> Any:
    """Declare a C header of a cart's offsets, sizes and CRCs."""
    from cartbuild.xhgc.c_sources.jobs import header_job

    cart, header = cart_node(env, source), target_path(env, target)
    return _declare(env, lambda: header_job(source_path(cart), header, prefix), ProjectNodes(cart))


def CartEmbed(
    env: Any,
    target: Any,
    source: Any,
    *,
    symbol: str = "cart_image",
    section: str | None = None,
    align: int = 4096,
) -> Any:
    """Declare a C or assembly source that puts a cart into a program."""
    from cartbuild.xhgc.c_sources.jobs import embed_job

    cart, output = cart_node(env, source), target_path(env, target)

    def make_job() -> Job:
        return embed_job(source_path(cart), output, symbol, section, align)

    return _declare(env, make_job, ProjectNodes(cart))


def CartTest(
    env: Any,
    target: Any,
    source: Any,
    scenarios: Any = (),
    *,
    seed: int = 0,
    profile: Any = None,
    strict: bool = False,
    silence: str | Iterable[str] = (),
) -> Any:
    """Declare a report that is written when a cart passes its tests on the simulator."""
    from cartbuild.simulator.testing import job

    if type(seed) is not int:
        raise failure("seed", f"must be a whole number, not {quote(seed)}")
    cart, report = cart_node(env, source), target_path(env, target)
    figures = profile_argument(env, profile)
    files = [file_node(env, each) for each in env.Flatten([scenarios or ()])]

    def make_job() -> Job:
        maker = private.owner_of(cart)  # scripts are named from its project's folder
        test = job.CartTest(
            image=source_path(cart),
            report=report,
            files=list(map(source_path, files)),
            profile=path_if_node(figures),
            seed=seed,
            maker=maker and maker.job,
            elsewhere=maker.build.tree.elsewhere if maker and maker.finished else {},
            should_stop=INTERRUPTED.is_set,
        )
        return job.cart_test_job(test)

    return _declare(env, make_job, ProjectNodes(cart), read_policy(strict, silence))


def CartDeploy(env: Any, dir: Any, cart: Any, patch: bool = False) -> Any:
    """Return a node that puts a cart on the card that is mounted at `dir`."""
    from cartbuild.scons.card import deploy_alias

    folder = target_path(env, dir) if dir else ""
    return deploy_alias(env, folder, cart_node(env, cart), bool(patch), INTERRUPTED.is_set)


def PrometeuCartridge(
    env: Any,
    target: Any = "build/cartridge",
    source: Any = "manifest.json",
    *,
    files: Mapping[str, Any] | None = None,
    root: Any = None,
    lock: Any = None,
    strict: bool = False,
    silence: str | Iterable[str] = (),
) -> Any:
    """Declare a Prometeu cartridge, and return the nodes of its top-level files and its lock."""
    from cartbuild.prometeu.job import cartridge

    nodes = project_nodes(env, source, root, files)
    output, lock_path = target_path(env, target), lock and target_path(env, lock)

    def make_job() -> Job:
        project, folder = project_paths(nodes)
        return cartridge(project, folder, output, lock_path)

    return _declare(env, make_job, nodes, read_policy(strict, silence))


def AwtkAssets(
    env: Any,
    source: Any = "project.json",
    *,
    files: Mapping[str, Any] | None = None,
    root: Any = None,
    output: Any = None,
    lock: Any = None,
    awtk_root: Any = None,
    subset_fonts: bool = False,
    strict: bool = False,
    silence: str | Iterable[str] = (),
) -> Any:
    """Declare an AWTK app's resources, and return the nodes of the top-level files and the lock."""
    from cartbuild.awtk.job import assets
    from cartbuild.awtk.options import Options

    nodes = project_nodes(env, source, root, files)
    sdk = _setting(env, "AWTK_ROOT")
    if sdk:
        sdk = os.path.abspath(os.path.join(env.Dir("#").abspath, sdk))
    if awtk_root:
        sdk = source_path(one_node(env, awtk_root))
    options = Options(sdk, functools.partial(_setting, env), subset_fonts)
    output_path, lock_path = output and target_path(env, output), lock and target_path(env, lock)
    project, folder = project_paths(nodes)
    # Made only once, since it reads the name of its output from the project.
    job = assets(project, folder, output_path, lock_path, options)
    return _declare(env, lambda: job, nodes, read_policy(strict, silence))


def AwtkDefines(env: Any, source: Any = "project.json") -> list[tuple[str, object]]:
    """Return the C macros that an AWTK app needs, as a list for CPPDEFINES."""
    from cartbuild.awtk.planning import read_defines

    project = source_path(file_node(env, source).srcnode())
    try:
        defines = read_defines(project)
    except (CartbuildError, OSError) as problem:
        if private.option(env, "clean"):
            return []
        raise CartbuildError(*describe(problem, project)) from None
    # The text is checked to be plain, so only the quotes need guarding from the shell.
    return [(name, f'\\"{v}\\"' if isinstance(v, str) else v) for name, v in defines.items()]


def _setting(env: Any, name: str) -> str | None:
    """Look in the scons command line, then the construction environment, then the process's."""
    import SCons.Script

    value = SCons.Script.ARGUMENTS.get(name) or env.subst(f"${name}") or os.environ.get(name)
    if value:
        return str(value)
    return None


def _declare(
    env: Any, make_job: Callable[[], Job], nodes: ProjectNodes, policy: Policy | None = None
) -> Any:
    def make_request() -> Request:
        given = {name: source_path(node) for name, node in nodes.given.items()}
        return Request(make_job()._replace(given=given), policy or Policy())

    return SCons.Node.NodeList(LinkStep(env, make_request, nodes).targets)
