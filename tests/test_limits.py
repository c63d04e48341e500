"""Absurd input is refused, and large input is streamed, within little memory."""

import copy
import json
import random
import sys

import pytest

from tests.core.convert.test_pixels import raw_png
from tests.support import chunk, run_here
from tests.xhgc.read.test_ide_project import ide_document

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")


def cap_memory():
    import resource

    resource.setrlimit(resource.RLIMIT_DATA, (200 << 20, 200 << 20))


def sparse(project, name, size):
    with project.write(name, "").open("r+b") as stream:
        stream.truncate(size)


def too_many_files(project):
    for number in range(501):
        project.write(f"many/{number}")
    project.chunks += [chunk("RES", "many/*", name_prefix=f"{n}/") for n in range(100)]


@linux_only
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda p: (p.documents.clear(), sparse(p, "pack.json", 1 << 33)), "limit of 4 MiB"),
        (lambda p: sparse(p, "res/huge.bin", 1 << 32), "must stay under 4 GiB"),
        (lambda p: sparse(p, "script/huge.lua", 40 << 20), "limit of 32 MiB"),
        (lambda p: p.write("icon.png", raw_png(9000, 9000, 8, 6, b"")), "scale it down"),
        (lambda p: p.res.update(image_preprocess={"width": 8000, "height": 8000}), "more memory"),
        (too_many_files, "limit of 50,000 files"),
    ],
)
def test_refusals(project, change, words):
    change(project)
    project.refuses(words, arguments=["-j2"], preexec_fn=cap_memory)


@linux_only
def test_an_image_larger_than_memory_is_streamed(project):
    sparse(project, "res/huge.bin", 256 << 20)
    assert project.build("-j2", "--json", preexec_fn=cap_memory).json["size"] > 256 << 20
    project.cartbuild("verify", "build/cart.bin", preexec_fn=cap_memory)
    project.out.unlink()


VALUES = [
    None,
    True,
    0,
    -1,
    512,
    2**64,
    1.5,
    1e308,
    "",
    " ",
    ".",
    "..",
    "../*",
    "/",
    "**",
    "[",
    "!",
    "\\",
]
VALUES += [
    "a\0",
    "\ud800",
    "é",
    "x" * 300,
    "x" * 70_000,
    "lz4",
    "LUA",
    "MANF",
    "script",
    "res/a.png",
]
VALUES += ["[z-a]", "app/main.lua", [], [1], ["["], ["!"], ["\\"], ["[z-a]"], {}, {"width": 1}]


def places(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def mutate_document(project, originals, rng):
    project.documents = copy.deepcopy(originals)
    name = rng.choice(list(originals))
    for _ in range(rng.randint(1, 2)):
        parent, key = rng.choice(list(places(project.documents[name])))
        if rng.random() < 0.15:
            del parent[key]
        else:
            parent[key] = copy.deepcopy(rng.choice(VALUES))
    project.save()
    if rng.random() < 0.15:
        raw = bytearray((project / name).read_bytes())
        raw[rng.randrange(len(raw))] = rng.randrange(256)
        project.write(name, raw)


@pytest.mark.parametrize("seed", range(4))
def test_a_mutated_project_gives_a_valid_cart_or_a_diagnostic(project, seed):
    rng = random.Random(seed)
    project.meta.update(tags=["a"], description={"default": "d"}, author={"name": "n"})
    project.res.update(exclude=["*.psd"], strip_prefix="res", compress="none")
    project.res["image_preprocess"] = {"width": 2, "height": 2, "background": "#010203"}
    project.pack["build"] = {"alignment_bytes": 512, "fail_on_conflict": False}
    originals, outcomes = {"pack.json": project.pack, "a.cart": ide_document()}, set()
    for _ in range(150):
        mutate_document(project, originals, rng)
        report = run_here("build", project.root, "--json").json
        errors = [each for each in report["diagnostics"] if each["severity"] == "error"]
        assert report["ok"] != bool(errors), json.dumps(project.documents)
        if report["ok"]:
            assert project.cart.files
            run_here("verify", project.out, status=0)
        outcomes.add(report["ok"])
    assert outcomes == {True, False}


def test_a_library_that_cannot_be_loaded_is_no_traceback(project):
    """As when memory is too short to map it."""
    project.write("../site/lupa/__init__.py", "__version__ = '2.8'")
    project.refuses("a library cannot be loaded", env={"PYTHONPATH": str(project / "../site")})
