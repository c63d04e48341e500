"""From SCons's kinds of argument to nodes and paths."""

import os
from collections.abc import Mapping
from typing import Any

import SCons.Node
import SCons.Util

from cartbuild.core.report.diagnostics import failure
from cartbuild.scons import private


def is_node(value: Any) -> bool:
    return isinstance(value, SCons.Node.Node)


def one_node(env: Any, value: Any) -> Any:
    values = env.Flatten(value)
    if len(values) != 1:
        raise failure(
            "cartbuild", f"expected one file, not {len(values)}: {list(map(str, values))}"
        )
    if is_node(values[0]):
        if not hasattr(values[0], "abspath"):
            raise failure(str(values[0]), "is an Alias or a Value; give a file")
        return values[0]
    # A string is SCons's to expand (`#`, `$VARIABLE`); a pathlib.Path is taken as it is.
    if isinstance(values[0], os.PathLike):
        return env.Dir("#").Entry(os.path.join(env.Dir(".").abspath, values[0]))
    return env.Entry(values[0])


def target_path(env: Any, value: Any) -> str:
    return str(one_node(env, value).abspath)


def file_node(env: Any, value: Any) -> Any:
    node = one_node(env, value)
    if private.is_folder(node) or os.path.isdir(node.abspath):
        raise failure(node.abspath, "is a folder; name the project's file in it")
    return env.File(node)


def cart_node(env: Any, value: Any) -> Any:
    """The image, given alone or as Cartridge's result."""
    return file_node(env, env.Flatten(value)[:1])


def program_node(env: Any, value: Any) -> Any:
    if isinstance(value, str) and not os.path.dirname(value):
        local = os.path.join(env.Dir(".").srcnode().abspath, env.subst(value))
        found = env.WhereIs(value) or SCons.Util.WhereIs(env.subst(value))
        if found and not os.path.isfile(local):
            return env.Dir("#").File(found)
    return file_node(env, value)


def profile_argument(env: Any, value: Any) -> Any:
    """The device's figures as they were given, or the node of the file that holds them."""
    return value if value is None or isinstance(value, Mapping) else file_node(env, value)


def path_if_node(value: Any) -> Any:
    return source_path(value) if is_node(value) else value


def source_path(node: Any) -> str:
    """Under a VariantDir or a Repository, a file that is not generated is read where it is."""
    found = node if private.has_builder(node) else private.local_or_repository(node.srcnode())
    return str(found.abspath)


def project_path(node: Any) -> str:
    """The project's folder is the source folder, even if its file is generated elsewhere."""
    return str(node.srcnode().abspath)
