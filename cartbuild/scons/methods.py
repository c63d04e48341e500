"""The `env.*` methods. Each makes a job of its arguments, and gives the nodes of its link step."""

import functools
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import SCons.Node
import SCons.Util

from cartbuild.core.files import describe
from cartbuild.core.interrupts import StopSignal
from cartbuild.core.plan import Job, Plan, Request
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import CartbuildError, failure, quote
from cartbuild.core.report.policy import Policy, read_policy
from cartbuild.core.report.reporter import Reporter
from cartbuild.core.state.mutex import Mutexes
from cartbuild.scons import private
from cartbuild.scons.arguments import (
    cart_node,
    file_node,
    is_node,
    one_node,
    path_if_node,
    profile_argument,
    program_node,
    project_path,
    source_path,
    target_path,
)
from cartbuild.scons.errors import blaming_the_caller
from cartbuild.scons.step import LinkStep, Mode, RunContext

# These serve the whole run of scons, whichever environment asks.
_MUTEXES: Mutexes[LinkStep] = Mutexes()
_INTERRUPTED = StopSignal()


def install(env: Any) -> None:
    for_carts = (Cartridge, CartHeader, CartEmbed, CartTest, CartDeploy)
    for method in (*for_carts, PrometeuCartridge, AwtkAssets, AwtkDefines):
        env.AddMethod(blaming_the_caller(method), method.__name__)


def Cartridge(
    env: Any,
    target: Any,
    source: Any = "pack.json",
    *,
    lock: Any = None,
    meta: Mapping[str, object] | None = None,
    lua_compiler: Any = None,
    profile: Any = None,
    max_size: int | str | None = None,
    strip_sources: bool = False,
    strict: bool = False,
    silence: str | Iterable[str] = (),
) -> Any:
    from cartbuild.xhgc import job

    image, project = target_path(env, target), file_node(env, source)
    lock_path = target_path(env, lock) if lock else job.default_lock(image)
    if not lock and private.has_builder(env.Dir("#").Entry(lock_path)):
        lock_path = job.own_lock(image)  # another cart in this folder has the plain name
    compiler = program_node(env, lua_compiler) if lua_compiler else None
    figures = profile_argument(env, profile)

    def make_job() -> Job:
        given = meta, path_if_node(compiler), path_if_node(figures), max_size, strip_sources
        return job.cartridge(project_path(project), image, lock_path, job.read_options(*given))

    targets = _declare(env, make_job, project, read_policy(strict, silence))
    env.Requires(targets, [each for each in (compiler, figures) if is_node(each)])
    return targets


def CartHeader(env: Any, target: Any, source: Any, *, prefix: str | None = None) -> Any:
    from cartbuild.xhgc.c_sources.header import header_job

    cart, header = cart_node(env, source), target_path(env, target)
    return _declare(env, lambda: header_job(source_path(cart), header, prefix), cart)


def CartEmbed(
    env: Any,
    target: Any,
    source: Any,
    *,
    symbol: str = "cart_image",
    section: str | None = None,
    align: int = 4096,
) -> Any:
    from cartbuild.xhgc.c_sources.embed import Placement, embed_job

    cart, output = cart_node(env, source), target_path(env, target)
    placement = Placement(symbol, section, align)
    return _declare(env, lambda: embed_job(source_path(cart), output, placement), cart)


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
    from cartbuild.simulator.testing import job

    if type(seed) is not int:
        raise failure("seed", f"must be a whole number, not {quote(seed)}")
    cart, report = cart_node(env, source), target_path(env, target)
    figures = profile_argument(env, profile)
    files = [file_node(env, each) for each in env.Flatten([scenarios or ()])]

    def make_job() -> Job:
        paths = list(map(source_path, files))
        maker = private.owner_of(cart)  # scripts are named from its project's folder
        given = report, paths, path_if_node(figures), seed, maker and maker.job, _INTERRUPTED.is_set
        return job.cart_test_job(job.CartTest(source_path(cart), *given))

    return _declare(env, make_job, cart, read_policy(strict, silence))


def CartDeploy(env: Any, dir: Any, cart: Any, patch: bool = False) -> Any:
    from cartbuild.scons.card import deploy_alias

    folder = target_path(env, dir) if dir else ""
    return deploy_alias(env, folder, cart_node(env, cart), bool(patch), _INTERRUPTED.is_set)


def PrometeuCartridge(
    env: Any,
    target: Any = "build/cartridge",
    source: Any = "manifest.json",
    *,
    lock: Any = None,
    strict: bool = False,
    silence: str | Iterable[str] = (),
) -> Any:
    from cartbuild.prometeu.job import cartridge

    manifest = file_node(env, source)
    job = cartridge(
        project_path(manifest), target_path(env, target), lock and target_path(env, lock)
    )
    return _declare(env, lambda: job, manifest, read_policy(strict, silence))


def AwtkAssets(
    env: Any,
    source: Any = "project.json",
    *,
    output: Any = None,
    lock: Any = None,
    awtk_root: Any = None,
    subset_fonts: bool = False,
    strict: bool = False,
    silence: str | Iterable[str] = (),
) -> Any:
    from cartbuild.awtk.job import Options, assets

    project = file_node(env, source)
    sdk = _setting(env, "AWTK_ROOT")
    if sdk:
        sdk = os.path.abspath(os.path.join(env.Dir("#").abspath, sdk))
    if awtk_root:
        sdk = source_path(one_node(env, awtk_root))
    options = Options(sdk, functools.partial(_setting, env), subset_fonts)
    output, lock = (value and target_path(env, value) for value in (output, lock))
    job = assets(project_path(project), output, lock, options)
    return _declare(env, lambda: job, project, read_policy(strict, silence))


def AwtkDefines(env: Any, source: Any = "project.json") -> list[tuple[str, object]]:
    from cartbuild.awtk.job import read_defines

    project = source_path(file_node(env, source).srcnode())
    try:
        defines = read_defines(project)
    except (CartbuildError, OSError) as problem:
        if _mode(env) is Mode.CLEAN:
            return []
        raise CartbuildError(*describe(problem, project)) from None
    # The text is checked to be plain, so only the quotes need guarding from the shell.
    return [(name, f'\\"{v}\\"' if isinstance(v, str) else v) for name, v in defines.items()]


def _setting(env: Any, name: str) -> str | None:
    """From the scons command line, else the construction environment, else the process's."""
    import SCons.Script

    value = SCons.Script.ARGUMENTS.get(name) or env.subst(f"${name}") or os.environ.get(name)
    return str(value) if value else None


def _option(env: Any, name: str) -> bool:
    return hasattr(env, "GetOption") and bool(env.GetOption(name))


def _mode(env: Any) -> Mode:
    if _option(env, "clean"):
        return Mode.CLEAN
    return Mode.DRY_RUN if _option(env, "no_exec") or _option(env, "question") else Mode.BUILD


def _declare(
    env: Any, make_job: Callable[[], Job], source: Any, policy: Policy | None = None
) -> Any:
    def plan(tree: SourceTree, declared: Job) -> Plan:
        job = make_job()  # again: under a VariantDir, a later builder may have moved an input
        return job.plan(tree, job)

    job = make_job()._replace(plan=plan)
    reporter = Reporter(is_silent=_option(env, "silent"))
    context = RunContext(_mode(env), reporter, _MUTEXES, _INTERRUPTED, has_host=True)
    return SCons.Node.NodeList(
        LinkStep(env, Request(job, policy or Policy()), source, context).targets
    )
