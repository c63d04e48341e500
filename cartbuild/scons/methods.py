"""The `env.*` methods: SCons's kinds of argument in, nodes out."""

import functools
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import SCons.Node.FS
import SCons.Util
from SCons.Errors import UserError

from cartbuild.core.console import printable
from cartbuild.core.diagnostics import CartbuildError, failure
from cartbuild.core.files import describe, shown
from cartbuild.core.plan import Job
from cartbuild.core.policy import Policy, read_policy
from cartbuild.scons.graph import declare
from cartbuild.scons.reporter import Reporter
from cartbuild.scons.step import Mode, Request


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
    strict: bool = False,
    silence: str | Iterable[str] = (),
) -> Any:
    from cartbuild.xhgc import job

    image, project = _path(env, target), _file(env, source)
    lock_path = _path(env, lock) if lock else job.default_lock(image)
    if not lock and env.fs.Entry(lock_path).has_builder():
        lock_path = job.own_lock(image)  # another cart in this folder has the plain name
    tools = []
    if lua_compiler:
        tools.append(_program(env, lua_compiler))
        lua_compiler = _source_path(tools[-1])
    if profile is not None and not isinstance(profile, Mapping):
        tools.append(_file(env, profile))
        profile = _source_path(tools[-1])
    options = job.read_options(meta, lua_compiler, profile, max_size)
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
        sdk = os.path.abspath(os.path.join(env.fs.Top.get_abspath(), sdk))
    if awtk_root:
        sdk = _source_path(_one(env, awtk_root))
    options = Options(sdk, _setting(env, "DesignerPath"), subset_fonts)
    output, lock = (value and _path(env, value) for value in (output, lock))
    job = assets(_project_path(project), output, lock, options)
    return _declare(env, job, project, read_policy(strict, silence))


def AwtkDefines(env: Any, source: Any = "project.json") -> list[tuple[str, object]]:
    from cartbuild.awtk.job import read_defines

    project = _project_path(_file(env, source))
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


def _mode(env: Any) -> Mode:
    option = getattr(env, "GetOption", lambda name: False)
    looking = option("no_exec") or option("question")
    return Mode.CLEAN if option("clean") else Mode.LOOK if looking else Mode.BUILD


def _declare(env: Any, job: Job, source: Any, policy: Policy | None = None) -> Any:
    request = Request(job, policy or Policy())
    return SCons.Node.NodeList(declare(env, request, Reporter(), _mode(env), source).targets)


def _one(env: Any, value: Any) -> Any:
    values = SCons.Util.flatten(value)
    if len(values) != 1:
        raise failure(
            "cartbuild", f"expected one file, not {len(values)}: {list(map(str, values))}"
        )
    if isinstance(values[0], SCons.Node.Node):
        return values[0]
    # A string is SCons's to expand (`#`, `$VARIABLE`); a pathlib.Path is taken as it is.
    if isinstance(values[0], os.PathLike):
        return env.fs.Entry(os.path.join(env.fs.getcwd().get_abspath(), values[0]))
    return env.Entry(values[0])


def _path(env: Any, value: Any) -> str:
    return str(_one(env, value).get_abspath())


def _file(env: Any, value: Any) -> Any:
    node = _one(env, value)
    if isinstance(node, SCons.Node.FS.Dir) or os.path.isdir(node.get_abspath()):
        raise failure(node.get_abspath(), "is a folder; name the project's file in it")
    return env.fs.File(node)


def _cart(env: Any, value: Any) -> Any:
    """The image, given alone or as Cartridge's result."""
    return _file(env, SCons.Util.flatten(value)[:1])


def _program(env: Any, value: Any) -> Any:
    if isinstance(value, str) and not os.path.dirname(value):
        local = env.fs.getcwd().srcnode().entry_abspath(env.subst(value))
        found = env.WhereIs(value) or SCons.Util.WhereIs(env.subst(value))
        if found and not os.path.isfile(local):
            return env.fs.File(found)
    return _file(env, value)


def _source_path(node: Any) -> str:
    """Under a VariantDir, a file that is not generated is read where it really is."""
    return str((node if node.has_builder() else node.srcnode()).get_abspath())


def _project_path(node: Any) -> str:
    """The project's folder is the source folder, even if its file is generated elsewhere."""
    return str(node.srcnode().get_abspath())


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
