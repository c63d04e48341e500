"""The `env.*` methods. Each makes a job of its arguments, and gives the nodes of its link step."""

import functools
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import SCons.Node
import SCons.Util
from SCons.Errors import UserError

from cartbuild.core.console import printable
from cartbuild.core.diagnostics import CartbuildError, failure, quote
from cartbuild.core.files import describe, shown
from cartbuild.core.plan import Job
from cartbuild.core.policy import Policy, read_policy
from cartbuild.core.state.mutex import Mutexes
from cartbuild.scons import private
from cartbuild.scons.arguments import (
    cart_node,
    file_node,
    one_node,
    program_node,
    project_path,
    source_path,
    target_path,
)
from cartbuild.scons.reporter import Reporter
from cartbuild.scons.step import Mode, Request, Run, Step

_MUTEXES: Mutexes[Step] = Mutexes()  # for the whole run of scons, whichever environment asks


def install(env: Any) -> None:
    for_carts = (Cartridge, CartHeader, CartEmbed, CartTest)
    for method in (*for_carts, PrometeuCartridge, AwtkAssets, AwtkDefines):
        env.AddMethod(_without_traceback(method), method.__name__)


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
    tools = []
    if lua_compiler:
        tools.append(program_node(env, lua_compiler))
        lua_compiler = source_path(tools[-1])
    if profile is not None and not isinstance(profile, Mapping):
        tools.append(file_node(env, profile))
        profile = source_path(tools[-1])
    options = job.read_options(meta, lua_compiler, profile, max_size, strip_sources)
    cart = job.cartridge(project_path(project), image, lock_path, options)
    targets = _declare(env, cart, project, read_policy(strict, silence))
    env.Requires(targets, tools)
    return targets


def CartHeader(env: Any, target: Any, source: Any, *, prefix: str | None = None) -> Any:
    from cartbuild.xhgc.c_header import header_job

    cart = cart_node(env, source)
    return _declare(env, header_job(source_path(cart), target_path(env, target), prefix), cart)


def CartEmbed(
    env: Any,
    target: Any,
    source: Any,
    *,
    symbol: str = "cart_image",
    section: str | None = None,
    align: int = 4096,
) -> Any:
    from cartbuild.xhgc.embed import Placement, embed_job

    cart, placement = cart_node(env, source), Placement(symbol, section, align)
    return _declare(env, embed_job(source_path(cart), target_path(env, target), placement), cart)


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
    from cartbuild.xhgc.runtime.testing.job import cart_test_job

    if type(seed) is not int:
        raise failure("seed", f"must be a whole number, not {quote(seed)}")
    if profile is not None and not isinstance(profile, Mapping):
        profile = source_path(file_node(env, profile))
    cart = cart_node(env, source)
    paths = [source_path(file_node(env, each)) for each in env.Flatten([scenarios or ()])]
    job = cart_test_job(source_path(cart), target_path(env, target), paths, profile, seed)
    return _declare(env, job, cart, read_policy(strict, silence))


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
    return _declare(env, job, manifest, read_policy(strict, silence))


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
    return _declare(env, job, project, read_policy(strict, silence))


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


def _declare(env: Any, job: Job, source: Any, policy: Policy | None = None) -> Any:
    reporter = Reporter(is_silent=_option(env, "silent"))
    run = Run(_mode(env), reporter, _MUTEXES, private.scons_was_interrupted, has_host=True)
    return SCons.Node.NodeList(Step(env, Request(job, policy or Policy()), source, run).targets)


def _without_traceback(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def guarded(env: Any, *arguments: Any, **options: Any) -> Any:
        try:
            return method(env, *arguments, **options)
        except CartbuildError as problem:
            lines = (
                str(each._replace(file=shown(each.file)) if os.path.isabs(each.file) else each)
                for each in problem.diagnostics
            )
            raise UserError(printable("\n".join(lines), sys.stderr)) from None

    return guarded
