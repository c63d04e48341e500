"""Given files: those from elsewhere that count as lying at some path in the project."""

import os
import posixpath
import re
import unicodedata
from collections.abc import Iterable
from typing import TypeVar

from cartbuild.core.report.diagnostics import failure, quote

_File = TypeVar("_File")


def read_given(files: Iterable[tuple[object, _File]], option: str) -> dict[str, _File]:
    """Check and tidy the names of given files. Each pair is a name, and a path or a node.

    `option` is the user's word for this option, for messages.
    """
    given: dict[str, _File] = {}
    for typed, file in files:
        name = _read_name(typed, option)
        if given.setdefault(name, file) != file:
            raise failure(option, f"{quote(name)} is given two different files; keep one of them")
    for name in given:
        folder = posixpath.dirname(name)
        while folder:
            if folder in given:
                fact = f"{quote(folder)} is given as a file, so it cannot hold {quote(name)}"
                raise failure(option, f"{fact}; rename one of them")
            folder = posixpath.dirname(folder)
    return dict(sorted(given.items()))


def _read_name(typed: object, option: str) -> str:
    example = 'write the path that the file is to have in the project, like "res/beep.pcm"'
    if isinstance(typed, os.PathLike):
        typed = os.fspath(typed)
    if not isinstance(typed, str):
        raise failure(option, f"the key {quote(str(typed))} is not text; {example}")
    text = unicodedata.normalize("NFC", typed).replace("\\", "/")
    if re.match("/|[A-Za-z]:/", text):
        raise failure(option, f"{quote(typed)} is absolute; {example}")
    if posixpath.basename(text) in ("", ".", "..") or "\0" in text:
        raise failure(option, f"{quote(typed)} does not name a file; {example}")
    return posixpath.normpath(text)
