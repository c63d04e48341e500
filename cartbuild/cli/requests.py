"""From the command line to jobs: which target a project is, and what to make of it."""

import os
from argparse import Namespace
from contextlib import suppress

from cartbuild.core.files import relative_to, starts_with
from cartbuild.core.plan import Job, Request
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.report.diagnostics import CartbuildError, failure
from cartbuild.core.report.policy import Policy, read_policy

_PROJECT_FILES = {"pack.json": "xhgc", "manifest.json": "prometeu", "project.json": "awtk"}
_OWN_FLAGS = {
    "xhgc": (
        *("meta", "max_size", "lua_compiler", "profile", "strip_sources", "deploy", "patch"),
        *("header", "embed", "embed_symbol", "embed_section", "embed_align"),
    ),
    "awtk": ("awtk_root", "subset_fonts"),
}


def read_requests(arguments: Namespace) -> list[Request]:
    """Return the project's own request first, then those that read its output."""
    target, project = find_project(arguments.project)
    _refuse_flags_without_effect(target, project, arguments)
    main, *extras = _JOBS[target](project, arguments)
    main = main._replace(given=given_files(arguments))
    if extras:  # a header describes one cart, so `test` without it must not replace that cart
        sources = [relative_to(job.output, main.state) for job in extras]
        main = main._replace(options={**main.options, "header or embed": sources})

    paths = [path for job in (main, *extras) for path in job.files]
    extra_outputs = {path: mark for job in extras for path, mark in job.files.items()}
    if arguments.deploy:
        extra_outputs[deployed_path(arguments.deploy)] = main.files[main.output]
    if arguments.depfile:
        from cartbuild.cli.depfile import depfile_start

        depfile = os.path.abspath(arguments.depfile)
        paths.append(depfile)
        extra_outputs[depfile] = depfile_start(make_target(main, arguments))
    for path in paths:
        if paths.count(path) > 1:
            raise failure(path, "is named for two outputs; give each its own path")

    policy = read_policy(arguments.strict, arguments.silence)
    requests = [Request(main, policy, extra_outputs), *(Request(job, Policy()) for job in extras)]
    if not arguments.is_for_simulator:
        return requests
    from cartbuild.cli.spare_cart import redirect_to_spare_cart

    def job_at(image: str) -> Job:
        return cart_job(project, Namespace(**{**vars(arguments), "output": image, "lock": None}))

    return redirect_to_spare_cart(requests, job_at)


def _refuse_flags_without_effect(target: str, project: str, arguments: Namespace) -> None:
    for owner, flags in _OWN_FLAGS.items():
        for flag in flags:
            if owner != target and getattr(arguments, flag):
                fact = f"--{flag.replace('_', '-')} is only for {owner.upper()} projects"
                raise failure(project, f"{fact}; leave it out")
    if arguments.patch and not arguments.deploy:
        raise failure("--patch", "has no effect without --deploy DIR")


def given_files(arguments: Namespace) -> dict[str, str]:
    """Return the absolute path of each file of `--file`, by its name in the project."""
    if not arguments.file:
        return {}
    from cartbuild.core.given import read_given

    return read_given([(name, os.path.abspath(path)) for name, path in arguments.file], "--file")


def project_root(project: str, arguments: Namespace) -> str:
    """Return the folder where a project's globs start."""
    if not arguments.root:
        return os.path.dirname(project)
    root: str = os.path.abspath(arguments.root)
    if not os.path.isdir(root):
        raise failure(root, "is not a folder; give --root the folder where the globs start")
    return root


def project_to_simulate(arguments: Namespace) -> str | None:
    """Return the project's file for `test` and `run`, or None if they were given a cart."""
    from cartbuild.xhgc.format.header import MAGIC

    path = os.path.abspath(arguments.project)
    if os.path.isfile(path) and (path.lower().endswith(".bin") or starts_with(path, MAGIC)):
        for flag in ("output", "lock", "file", *_OWN_FLAGS["xhgc"]):
            if flag != "profile" and getattr(arguments, flag):
                fact = f"is a finished cart, so --{flag.replace('_', '-')} has no effect"
                raise failure(path, f"{fact}; leave that out, or name the project")
        return None
    target, project = find_project(path)
    if target != "xhgc":
        raise failure(project, "is not an XHGC project, and no other kind can be run")
    return project


def sources_folder(path: str, arguments: Namespace) -> str:
    """Return a project's root. For a cart, it is that of the nearest project above it."""
    folder = project_root(path, arguments)
    if arguments.root or not path.lower().endswith(".bin"):
        return folder
    while not os.path.isfile(os.path.join(folder, "pack.json")):
        parent = os.path.dirname(folder)
        if parent == folder:
            return os.getcwd()
        folder = parent
    return folder


def find_project(given: str) -> tuple[str, str]:
    """Return the target, and the absolute path of the project's file."""
    path = os.path.abspath(given)
    if not os.path.exists(path):
        raise failure(path, "does not exist; give a project's folder or its project file")
    if path.lower().endswith((".bin", ".pmc")):
        raise failure(path, "is a cart, not a project; name the project, and the cart with -o")
    if not os.path.isdir(path):
        return _PROJECT_FILES.get(os.path.basename(path)) or _target_by_content(path), path
    found = [
        (target, os.path.join(path, name))
        for name, target in _PROJECT_FILES.items()
        if os.path.lexists(os.path.join(path, name))
    ]
    if len(found) > 1 and found[0][0] == "prometeu":  # many kinds of project have a manifest.json
        from cartbuild.prometeu.manifest import is_manifest

        if is_manifest(found[0][1]):
            return found[0]
        return found[1]
    if found:
        return found[0]
    fix = "name the project's folder, or start one with `cartbuild init DIR`"
    raise failure(path, f"holds no pack.json, manifest.json or project.json; {fix}")


def _target_by_content(path: str) -> str:
    """Judge a project file of any other name by its keys. AWTK's --res_config_file is one."""
    with suppress(CartbuildError, OSError):  # planning will report it
        keys = read_json(path, path)
        if isinstance(keys, dict) and keys.keys().isdisjoint(("format", "chunks", "meta")):
            if "magic" in keys:
                return "prometeu"
            if "assets" in keys:
                return "awtk"
    return "xhgc"


def deployed_path(card: str) -> str:
    """Return the path that the cart gets on a card."""
    return os.path.join(os.path.abspath(card), "cart.bin")


def make_target(job: Job, arguments: Namespace) -> str:
    """Return the depfile's target, spelled as the user spelled it, since Make compares names."""
    if job.folder and job.lock:  # a tree's lock stands for it
        return str(arguments.lock or relative_to(job.lock, os.getcwd()))
    return str(arguments.output or relative_to(job.output, os.getcwd()))


def absolute(path: str | None) -> str | None:
    """Return the absolute form of an optional path."""
    if path:
        return os.path.abspath(path)
    return None


def cart_job(project: str, arguments: Namespace, drop_in: bool = False) -> Job:
    """Return the job of an XHGC project. With `drop_in`, it makes the cart that xhgc-pack would."""
    from cartbuild.xhgc import job
    from cartbuild.xhgc.options import read_options

    compiler = arguments.lua_compiler
    if compiler and not os.path.isfile(compiler):
        import shutil

        compiler = shutil.which(compiler) or compiler
    options = read_options(
        meta=dict(arguments.meta or ()),
        lua_compiler=absolute(compiler),
        profile=absolute(arguments.profile),
        max_size=arguments.max_size,
        strip_sources=arguments.strip_sources,
    )
    root = project_root(project, arguments)
    if (arguments.output or "").endswith(("/", os.sep)):
        raise failure(arguments.output, "is a folder; give the name of a file to write")
    image = absolute(arguments.output) or job.default_output(project, root)
    lock = absolute(arguments.lock) or job.default_lock(image)
    if drop_in:  # silencing this warning is how a user says that the firmware has lz4
        keep_lz4 = "lz4" in read_policy(arguments.strict, arguments.silence).silenced
        options = options._replace(drop_in=True, keep_lz4=keep_lz4)
    return job.cartridge(project, root, image, lock, options)


def _xhgc_jobs(project: str, arguments: Namespace) -> list[Job]:
    jobs = [cart_job(project, arguments)]
    if arguments.header:
        from cartbuild.xhgc.c_sources.jobs import header_job, with_state_beside_cart

        header = header_job(jobs[0].output, os.path.abspath(arguments.header), None)
        jobs.append(with_state_beside_cart(header))
    given = {name: getattr(arguments, f"embed_{name}") for name in ("symbol", "section", "align")}
    chosen = {name: value for name, value in given.items() if value is not None}
    if arguments.embed:
        from cartbuild.xhgc.c_sources.jobs import embed_job, with_state_beside_cart

        embed = embed_job(jobs[0].output, os.path.abspath(arguments.embed), **chosen)
        jobs.append(with_state_beside_cart(embed))
    elif chosen:
        raise failure(f"--embed-{next(iter(chosen))}", "has no effect without --embed FILE")
    return jobs


def _prometeu_jobs(project: str, arguments: Namespace) -> list[Job]:
    from cartbuild.prometeu.job import cartridge

    root = project_root(project, arguments)
    return [cartridge(project, root, absolute(arguments.output), absolute(arguments.lock))]


def _awtk_jobs(project: str, arguments: Namespace) -> list[Job]:
    from cartbuild.awtk.job import assets
    from cartbuild.awtk.options import Options

    sdk = absolute(arguments.awtk_root or os.environ.get("AWTK_ROOT"))
    options = Options(sdk, os.environ.get, arguments.subset_fonts)
    root = project_root(project, arguments)
    return [assets(project, root, absolute(arguments.output), absolute(arguments.lock), options)]


_JOBS = {"xhgc": _xhgc_jobs, "prometeu": _prometeu_jobs, "awtk": _awtk_jobs}
