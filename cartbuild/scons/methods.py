"""The `env.*` methods: SCons's kinds of argument in, nodes out."""

import functools
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import SCons.Node
import SCons.Util
from SCons.Errors import UserError

from cartbuild.core.console import printable
from cartbuild.core.diagnostics import CartbuildError, failure
from cartbuild.core.files import describe, shown
from cartbuild.core.plan import Job
from cartbuild.core.policy import Policy, read_policy
from cartbuild.core.state.mutex import Mutexes
from cartbuild.scons import private
from cartbuild.scons.reporter import Reporter
from cartbuild.scons.step import Mode, Request, Run, Step

_MUTEXES: Mutexes[Step] = Mutexes()  # for the whole run of scons, whichever environment asks


def install(env: Any) -> None:
    for method in (Cartridge, CartHeader, CartEmbed, PrometeuCartridge, AwtkAssets, AwtkDefines):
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

    image, project = _path(env, target), _file(env, source)
    lock_path = _path(env, lock) if lock else job.default_lock(image)
    if not lock and private.has_builder(env.Dir("#").Entry(lock_path)):
        lock_path = job.own_lock(image)  # another cart in this folder has the plain name
    tools = []
    if lua_compiler:
        tools.append(_program(env, lua_compiler))
        lua_compiler = _source_path(tools[-1])
    if profile is not None and not isinstance(profile, Mapping):
        tools.append(_file(env, profile))
        profile = _source_path(tools[-1])
    options = job.read_options(meta, lua_compiler, profile, max_size, strip_sources)
    cart = job.cartridge(_project_path(project), image, lock_path, options)
    targets = _declare(env, cart, project, read_policy(strict, silence))
    env.Requires(targets, tools)
    return targets


def CartHeader(env: Any, target: Any, source: Any, *, prefix: str | None = None) -> Any:
    from cartbuild.xhgc.c_header import header_job

    cart = _cart(env, source)
    return _declare(env, header_job(_source_path(cart), _path(env, target), prefix), cart)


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

    cart, placement = _cart(env, source), Placement(symbol, section, align)
    return _declare(env, embed_job(_source_path(cart), _path(env, target), placement), cart)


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

    manifest = _file(env, source)
    job = cartridge(_project_path(manifest), _path(env, target), lock and _path(env, lock))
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

    project = _file(env, source)
    sdk = _setting(env, "AWTK_ROOT")
    if sdk:
        sdk = os.path.abspath(os.path.join(env.Dir("#").abspath, sdk))
    if awtk_root:
        sdk = _source_path(_one(env, awtk_root))
    options = Options(sdk, functools.partial(_setting, env), subset_fonts)
    output, lock = (value and _path(env, value) for value in (output, lock))
    job = assets(_project_path(project), output, lock, options)
    return _declare(env, job, project, read_policy(strict, silence))


def AwtkDefines(env: Any, source: Any = "project.json") -> list[tuple[str, object]]:
    from cartbuild.awtk.job import read_defines

    project = _source_path(_file(env, source).srcnode())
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


def _one(env: Any, value: Any) -> Any:
    values = env.Flatten(value)
    if len(values) != 1:
        raise failure(
            "cartbuild", f"expected one file, not {len(values)}: {list(map(str, values))}"
        )
    if isinstance(values[0], SCons.Node.Node):
        if not hasattr(values[0], "abspath"):
            raise failure(str(values[0]), "is an Alias or a Value; give a file")
        return values[0]
    # A string is SCons's to expand (`#`, `$VARIABLE`); a pathlib.Path is taken as it is.
    if isinstance(values[0], os.PathLike):
        return env.Dir("#").Entry(os.path.join(env.Dir(".").abspath, values[0]))
    return env.Entry(values[0])


def _path(env: Any, value: Any) -> str:
    return str(_one(env, value).abspath)


def _file(env: Any, value: Any) -> Any:
    node = _one(env, value)
    if private.is_folder(node) or os.path.isdir(node.abspath):
        raise failure(node.abspath, "is a folder; name the project's file in it")
    return env.File(node)


def _cart(env: Any, value: Any) -> Any:
    """The image, given alone or as Cartridge's result."""
    return _file(env, env.Flatten(value)[:1])


def _program(env: Any, value: Any) -> Any:
    if isinstance(value, str) and not os.path.dirname(value):
        local = os.path.join(env.Dir(".").srcnode().abspath, env.subst(value))
        found = env.WhereIs(value) or SCons.Util.WhereIs(env.subst(value))
        if found and not os.path.isfile(local):
            return env.Dir("#").File(found)
    return _file(env, value)


def _source_path(node: Any) -> str:
    """Under a VariantDir or a Repository, a file that is not generated is read where it is."""
    found = node if private.has_builder(node) else private.local_or_repository(node.srcnode())
    return str(found.abspath)


def _project_path(node: Any) -> str:
    """The project's folder is the source folder, even if its file is generated elsewhere."""
    return str(node.srcnode().abspath)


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
