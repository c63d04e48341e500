"""From SCons's kinds of argument to nodes and paths."""

import os
from collections.abc import Mapping
from typing import Any

import SCons.Node
import SCons.Util

from cartbuild.core.given import read_given
from cartbuild.core.report.diagnostics import failure
from cartbuild.scons import private
from cartbuild.scons.host import ProjectNodes


def is_node(value: Any) -> bool:
    """Return whether an argument is an SCons node."""
    return isinstance(value, SCons.Node.Node)


def one_node(env: Any, value: Any) -> Any:
    """Return the one file or folder that a node, a path or a list of one stands for."""
    values = [each for each in env.Flatten([value]) if each is not None]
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
    """Return the absolute path of an argument that names an output."""
    return str(one_node(env, value).abspath)


def file_node(env: Any, value: Any) -> Any:
    """Return the node of an argument that must be a file."""
    node = one_node(env, value)
    if private.is_folder(node) or os.path.isdir(node.abspath):
        raise failure(node.abspath, "is a folder; name a file in it")
    return env.File(node)


def cart_node(env: Any, value: Any) -> Any:
    """Return the image's node, given alone or as Cartridge's result."""
    return file_node(env, env.Flatten(value)[:1])


def program_node(env: Any, value: Any) -> Any:
    """Return a program's node. A bare name is a file in this folder, or else one on PATH."""
    if isinstance(value, str) and not os.path.dirname(value):
        local = os.path.join(env.Dir(".").srcnode().abspath, env.subst(value))
        found = env.WhereIs(value) or SCons.Util.WhereIs(env.subst(value))
        if found and not os.path.isfile(local):
            return env.Dir("#").File(found)
    return file_node(env, value)


def profile_argument(env: Any, value: Any) -> Any:
    """Return the device's figures as they were given, or the node of the file that holds them."""
    if value is None or isinstance(value, Mapping):
        return value
    return file_node(env, value)


def path_if_node(value: Any) -> Any:
    """Return a node's path to read from, and any other value as it is."""
    if is_node(value):
        return source_path(value)
    return value


def source_path(node: Any) -> str:
    """Return where to read a node. Under a VariantDir or a Repository, a source is not copied."""
    if not private.has_builder(node):
        node = private.local_or_repository(node.srcnode())
    elif private.is_ready(node):  # SCons does not build here what is up to date in a Repository
        node = private.local_or_repository(node)
    return str(node.abspath)


def project_nodes(env: Any, source: Any, root: Any, files: Any) -> ProjectNodes:
    """Return the nodes of a project's file, and of the options `root` and `files`."""
    folder = None
    if root is not None:
        folder = one_node(env, root)
        if os.path.isfile(folder.abspath):
            raise failure(folder.abspath, "is a file; root= takes the folder where globs start")
        folder = env.Dir(folder)
    if files is not None and not isinstance(files, Mapping):
        raise failure("files", 'must be a dict of paths and files, like {"res/beep.pcm": node}')
    pairs = [(name, file_node(env, value)) for name, value in (files or {}).items()]
    return ProjectNodes(file_node(env, source), folder, read_given(pairs, "files"))


def project_paths(nodes: ProjectNodes) -> tuple[str, str]:
    """Return the paths of a project's file and of its folder.

    Without `root=`, both are in the source folder, even if the file is generated in a variant's.
    """
    if nodes.root is None:
        project = str(nodes.project.srcnode().abspath)
        return project, os.path.dirname(project)
    return source_path(nodes.project), str(nodes.root.srcnode().abspath)
