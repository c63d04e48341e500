"""The nodes for an output that is a tree of files. Each of them waits for the link step.

A tree can have thousands of files, and most builds look at few of their nodes. So a folder gets its
nodes only when something first looks into it: an SConscript that names a file, Glob, or a scanner.
"""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from cartbuild.scons import private
from cartbuild.scons.builders import DONE_BY_LINK
from cartbuild.scons.collector import collector_paused
from cartbuild.scons.outputs import keep_in_place

_Listings = dict[str, dict[str, bool]]  # by a folder's path: is each path in it a folder?


class TreeNodes:
    """Makes a tree's nodes as they are needed.

    `forecast` names the tree's files before `step` has linked it, as far as it can.
    `outline` is enough of them to name the folders at its top.

    `is_shown` says that SCons is to walk through every node, to print it or to clean it.
    """

    def __init__(
        self,
        env: Any,
        step: Any,
        forecast: Callable[[], Iterable[str]],
        outline: Iterable[str],
        is_shown: bool,
    ) -> None:
        self._env, self._step, self._paths, self._is_shown = env, step, forecast, is_shown
        self._listings: _Listings | None = None
        self._folders: set[str] = set()
        self._opened = [step.job.folder]  # the folders that have their nodes
        self.files: dict[str, Any] = {}
        for path, is_folder in _by_folder(outline, step.job.folder)[step.job.folder].items():
            if is_folder:
                self._add_folder(path)

    def _add_folder(self, path: str) -> None:
        """Whatever takes a whole folder must wait for the link too, which may remove a file."""
        if path not in self._folders:
            self._folders.add(path)
            with suppress(TypeError):  # an old output is in the way, and the link will remove it
                folder = self._env.Depends(self._env.Dir("#").Dir(path), self._step.targets)[0]
                private.fill_when_opened(folder, partial(self._open, path), self._is_shown)

    def linked(self, paths: Iterable[str], obsolete: Iterable[str]) -> None:
        """Bring the nodes in line with the tree, which now holds `paths`."""
        self._paths, self._listings = lambda: paths, None
        for folder in list(self._opened):
            self._fill(folder)
        for path in obsolete:  # a scanner may have listed it before the link removed it
            private.forget_if_gone(self._env.Dir("#"), path)

    def _open(self, folder: str) -> None:
        self._opened.append(folder)
        self._fill(folder)

    @collector_paused()
    def _fill(self, folder: str) -> None:
        if self._listings is None:
            self._listings = _by_folder(self._paths(), self._step.job.folder)
        parent, link, made = self._env.Dir("#").Dir(folder), self._step.targets[:1], []
        for path, is_folder in self._listings.get(folder, {}).items():
            if is_folder:
                self._add_folder(path)
                continue
            with suppress(TypeError):  # as in _add_folder
                node = parent.File(path)
                if not private.has_builder(node):
                    private.attach(node, DONE_BY_LINK, self._env, link, self._step)
                    private.make_output(node, private.TreeFile, self._step)
                    self.files[path] = node
                    made.append(node)
            if path in self.files and self._step.finished and not self._step.rewrote(path):
                private.skip_task(self.files[path])
        keep_in_place(self._env, made)


def _by_folder(paths: Iterable[str], root: str) -> _Listings:
    listings: _Listings = defaultdict(dict)
    for path in paths:
        is_folder = False
        while len(path) > len(root):
            folder = path[: path.rindex(os.sep)]
            if path in listings[folder]:
                break
            listings[folder][path] = is_folder
            path, is_folder = folder, True
    return listings
