"""The XHGC target as the front ends see it: options in, a job out."""

import os
from collections.abc import Mapping
from contextlib import suppress
from functools import partial

from cartbuild.core.files import beneath
from cartbuild.core.link.lockfile import LOCK_START
from cartbuild.core.plan import Job
from cartbuild.core.read.fields import Field
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.report.diagnostics import CartbuildError, failure
from cartbuild.core.report.sizes import parse_size
from cartbuild.core.state.receipt import state_of
from cartbuild.xhgc.format.header import MAGIC
from cartbuild.xhgc.plan.planner import PACK_NAME, PROJECT_SUFFIX, Options, plan_cartridge
from cartbuild.xhgc.read.meta import read_overrides

LOCK_NAME = "pack.lock.json"
_NAMED_CART = ".cart.bin"


def read_options(
    meta: Mapping[str, object] | None,
    compiler: str | None,
    profile: Mapping[str, object] | str | None,
    max_size: int | str | None,
    strip_sources: bool = False,
) -> Options:
    if not isinstance(meta or {}, Mapping):
        raise failure("meta", 'must be a dict of fields, like {"version": "1.2"}')
    budget = None if max_size is None else parse_size(max_size, "max_size")
    return Options(
        read_overrides(meta or {}), compiler or None, profile, budget, bool(strip_sources)
    )


def cartridge(project: str, image: str, lock: str, options: Options) -> Job:
    if os.path.normcase(image) == os.path.normcase(lock):
        raise failure(image, "cannot be both the image and its lock; choose another name")
    plan = partial(plan_cartridge, options=options)
    return Job(
        "xhgc", project, image, {image: MAGIC, lock: LOCK_START}, plan, state_of(image), lock
    )


def default_output(project: str) -> str:
    root, named = os.path.dirname(project), ""
    pack = os.path.join(root, PACK_NAME) if project.lower().endswith(PROJECT_SUFFIX) else project
    with suppress(CartbuildError, OSError):  # planning will report it
        field = Field(read_json(pack, pack), pack)["build"]["output"]
        named = field.path("")
    return beneath(root, named or "build/cart.bin")


def default_lock(image: str) -> str:
    is_named = image.endswith(_NAMED_CART)
    return own_lock(image) if is_named else os.path.join(os.path.dirname(image), LOCK_NAME)


def own_lock(image: str) -> str:
    """A lock named after its image: X.pack.lock.json for X.cart.bin or X.bin."""
    stem = image.removesuffix(_NAMED_CART)
    return f"{os.path.splitext(image)[0] if stem == image else stem}.{LOCK_NAME}"
