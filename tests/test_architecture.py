"""Imports run cli and scons -> simulator -> targets -> core, and the docs list what the code has."""

import ast
import graphlib
import os
import re
from collections import Counter

import pytest

from cartbuild.core.report.policy import WARNING_NAMES
from tests.support import REPOSITORY

TARGETS = ("xhgc", "prometeu", "awtk")
MAY_IMPORT = {
    "core": {"core"},
    **{target: {"core", target} for target in TARGETS},
    "simulator": {"core", "xhgc", "simulator"},
    "scons": {"core", *TARGETS, "simulator", "scons", "SCons"},
    "cli": {"core", *TARGETS, "simulator", "cli"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    paths = (REPOSITORY / "cartbuild" / layer).rglob("*.py")
    used = {
        name.removeprefix("cartbuild.").split(".")[0] for path in paths for name in imports(path)
    }
    assert "core" in used
    assert used & {*MAY_IMPORT, "SCons"} <= MAY_IMPORT[layer]


@pytest.mark.parametrize("layer", ["core", "simulator", *TARGETS])
def test_sibling_folders_import_each_other_one_way_at_most(layer):
    top = REPOSITORY / "cartbuild" / layer
    folders = {path.parent.name for path in top.glob("*/__init__.py")}
    graph = {
        folder: {
            name.split(".")[2]
            for path in (top / folder).rglob("*.py")
            for name in imports(path)
            if name.startswith(f"cartbuild.{layer}.")
        }
        & folders - {folder}
        for folder in folders
    }
    graphlib.TopologicalSorter(graph).prepare()


def test_a_public_class_name_stands_for_one_thing():
    names = Counter(
        node.name
        for layer in ("cli", "scons", "simulator", "xhgc", "core")
        for path in (REPOSITORY / "cartbuild" / layer).rglob("*.py")
        for node in ast.parse(path.read_bytes()).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert names["LinkStep"] == 1
    assert [name for name, count in names.items() if count > 1] == []


def test_each_folder_of_tests_mirrors_one_of_the_source():
    tests = REPOSITORY / "tests"
    folders = {path.parent.relative_to(tests) for path in tests.rglob("test_*.py")}
    assert [each for each in folders if not (REPOSITORY / "cartbuild" / each).is_dir()] == []


def test_no_import_runs_in_a_circle():
    """Those inside functions and those only for types count too."""
    paths = {
        ".".join(path.relative_to(REPOSITORY).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (REPOSITORY / "cartbuild").rglob("*.py")
    }
    graph = {
        module: {name if name in paths else name.rpartition(".")[0] for name in imports(path)}
        for module, path in paths.items()
    }
    assert "cartbuild.scons.private" in graph["cartbuild.scons.step"]
    graphlib.TopologicalSorter(graph).prepare()


def test_a_build_with_nothing_to_do_loads_no_heavy_library(project):
    project.build()
    os.utime(project / "pack.json")  # so that the snapshot does not answer
    loaded = project.build(env={"PYTHONPROFILEIMPORTTIME": "1"}).err
    assert "cartbuild.xhgc.plan.planner" in loaded
    assert not re.findall(r"PIL\.Image|lupa\.lua54|pathspec|watchfiles|SCons|xhgc\.link", loaded)


def test_every_warning_can_be_silenced_and_is_documented():
    code = "".join(p.read_text("utf-8") for p in (REPOSITORY / "cartbuild").rglob("*.py"))
    raised = set(re.findall(r'\bwarn(?:ing)?\(\s*"([a-z0-9-]+)"', code))
    assert raised <= set(WARNING_NAMES)
    table = (REPOSITORY / "docs/warnings.md").read_text("utf-8")
    assert sorted(re.findall(r"^\| `([a-z0-9-]+)`", table, re.MULTILINE)) == sorted(WARNING_NAMES)
