import os
import sys

import pytest

from cartbuild.core.read.tree import Entry, HostFiles, Kind, SourceTree
from tests.support import Folder, posix_only

COMPOSED, DECOMPOSED = "\u00e9", "e\u0301"


@pytest.fixture
def top(tmp_path):
    return Folder(tmp_path / "top")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a disk that keeps both spellings")
def test_names_are_composed_unless_a_folder_has_both_spellings(top):
    for name in (f"one/{DECOMPOSED}/a", f"two/{DECOMPOSED}", f"two/{COMPOSED}"):
        top.write(name)
    tree = SourceTree(str(top.root))
    assert tree.find(f"one/{COMPOSED}/a").path == str(top / f"one/{DECOMPOSED}/a")
    assert sorted(tree.list("two")) == [DECOMPOSED, COMPOSED]


@posix_only
def test_the_kinds_of_entry_and_why_each_is_no_file(top):
    top.write("folder/file")
    os.symlink("gone", top / "dangling")
    os.symlink("loop", top / "loop")
    os.mkfifo(top / "pipe")
    tree = SourceTree(str(top.root))
    kinds = {name: entry.kind for name, entry in tree.list("").items()}
    assert kinds == {"folder": Kind.FOLDER, "dangling": Kind.DANGLING, "pipe": Kind.SPECIAL}
    assert tree.links == {str(top / "dangling"), str(top / "loop")}
    assert [tree.find(name) for name in (*kinds, "FOLDER/file")] == [None] * 4
    assert tree.why_missing("dangling") == '"dangling" is a link to nothing, not a file'
    assert tree.why_missing("folder/fiel").endswith('(did you mean "folder/file"?)')


def test_given_wins_over_generated_over_local_over_a_repository(top):
    for folder, names in {"here": "abc", "repository": "abcd"}.items():
        for name in names:
            top.write(f"{folder}/{name}")
    made = {name: Entry(Kind.FILE, str(top / f"variant/{name}")) for name in "ab"}
    host = HostFiles(lambda folder, path: made, [str(top / "repository")])
    tree = SourceTree(str(top / "here"), {"a": str(top / "given/a")}, host=host)
    expected = [str(top / name) for name in ("given/a", "variant/b", "here/c", "repository/d")]
    assert [tree.find(name).path for name in "abcd"] == expected
    assert [tree.real_path(name) for name in "abcd"] == expected
    assert sorted(tree.elsewhere) == ["a", "b", "d"]
