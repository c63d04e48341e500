"""SCons's undocumented names are used in one module, and are still what it takes them for.

What they do is held by the other tests in this folder, on the oldest and the newest SCons.
"""

import ast
import inspect
from pathlib import Path

import pytest
import SCons.Action
import SCons.CacheDir
import SCons.Environment
import SCons.Node.FS

from cartbuild.scons import private

PACKAGE = Path(private.__file__).parent
ENV = SCons.Environment.Base(tools=[])
FILE = ENV.Command("target", "source", "action")[0]
FOLDER = ENV.Dir("folder")
# Each holder's names. A call has its required parameters, as SCons counts them.
NAMES = {
    "node": (
        FILE,
        """add_source(1) always_build attributes builder_set(1) clear_memoized_values(0) Decider(1)
        depends env_set(1) get_abspath(0) get_build_env(0) get_executor(0) get_ninfo(0)
        get_state(0) has_builder(0) has_explicit_builder(0) ignore implicit noclean
        prerequisites rfile(0) sources side_effect store_info
        waiting_parents""",
    ),
    "folder": (FOLDER, "entries fs get_all_rdirs(0) is_under(1) srcdir"),
    "executor": (
        FILE.get_executor(),
        "get_all_sources(0) get_all_targets(0) post_actions pre_actions",
    ),
    "environment": (ENV, "get_CacheDir(0)"),
    "cache": (ENV.get_CacheDir(), "cachepath(1) push(1)"),
    "Action": (SCons.Action, "execute_actions"),
    "CacheDir": (SCons.CacheDir, "cache_force cache_readonly"),
    "Node": (SCons.Node, "executed failed no_state up_to_date"),
    "FS": (SCons.Node.FS, "_my_normcase(1) Entry(3) File(3)"),
}
OUR_NODES = [private.Output, private.TreeFile, private.Intermediate, private.Part]


def required(function):
    parameters = inspect.signature(function).parameters.values()
    return sum(
        each.default is each.empty and each.kind < each.VAR_POSITIONAL for each in parameters
    )


def overridden(kind):
    ours = (each for each in kind.__mro__ if each.__module__ == private.__name__)
    return {n for each in ours for n, v in vars(each).items() if callable(v) and n[:2] != "__"}


@pytest.mark.parametrize("holder", NAMES)
def test_a_name_that_we_use_is_still_there(holder):
    subject, names = NAMES[holder]
    for entry in names.split():
        name, _, count = entry.rstrip(")").partition("(")
        found = getattr(subject, name)
        assert not count or required(found) == int(count), name


@pytest.mark.parametrize("kind", OUR_NODES)
def test_a_method_that_we_replace_is_still_called_the_same_way(kind):
    base = next(each for each in kind.__mro__ if each.__module__.startswith("SCons"))
    assert overridden(kind)
    for name in overridden(kind):
        assert required(getattr(kind, name)) == required(getattr(base, name)), name


def test_no_other_module_uses_them():
    listed = {entry.partition("(")[0] for _, names in NAMES.values() for entry in names.split()}
    # These are also documented, or are names of our own.
    allowed = {
        "Entry",
        "File",
        "is_up_to_date",
        "explain",
        "scan",
        "srcnode",
        "get_csig",
        "sources",
    }
    hidden = listed.union(*map(overridden, OUR_NODES)) - allowed
    for path in set(PACKAGE.glob("*.py")) - {PACKAGE / "private.py"}:
        nodes = ast.walk(ast.parse(path.read_bytes()))
        reads = (node for node in nodes if isinstance(node, ast.Attribute))
        used = {node.attr for node in reads if getattr(node.value, "id", "") != "private"}
        assert sorted(used & hidden) == [], path
