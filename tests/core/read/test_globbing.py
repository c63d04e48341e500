import pytest

from cartbuild.core.read import globbing
from cartbuild.core.read.globbing import find_files, fixed_folders
from cartbuild.core.read.tree import Entry, HostFiles, Kind, SourceTree
from cartbuild.core.report.diagnostics import CartbuildError
from tests.support import Folder, posix_only


@pytest.fixture
def folder(tmp_path):
    folder = Folder(tmp_path / "root")
    for name in ("top", "a/one", "a/one~", "a/b/two", "out/copy"):
        folder.write(name)
    return folder


def names(folder, pattern, is_excluded=lambda name: False, **options):
    tree = SourceTree(str(folder.root), **options)
    return [source.name for source in find_files(tree, pattern, [], is_excluded)]


@pytest.mark.parametrize(
    ("pattern", "found"),
    [
        ("*", ["top"]),
        ("a/**", ["a/b/two", "a/one"]),
        ("**/**/t*", ["a/b/two", "top"]),
        ("[^o]/???", ["a/one"]),
        ("a/one~", ["a/one~"]),
        ("a/b", []),
        ("..", []),
        ("../root/t*", ["../root/top"]),
    ],
)
def test_patterns(folder, pattern, found):
    assert names(folder, pattern) == found


@pytest.mark.parametrize(("pattern", "fixed"), [("a/b/c", "a/b"), ("a/*/c/d", "a"), ("*", "")])
def test_fixed_folders(pattern, fixed):
    assert fixed_folders(pattern) == fixed


def test_files_and_whole_folders_are_excluded(folder):
    assert names(folder, "**", lambda name: name in ("a/", "top")) == ["out/copy"]


def test_an_output_is_matched_only_by_its_name(folder):
    outputs = [str(folder / "top")]
    assert names(folder, "top", outputs=outputs) == ["top"]
    tree = SourceTree(str(folder.root), outputs=outputs)
    assert (find_files(tree, "t*", []), tree.skipped_outputs) == ([], set(outputs))


def test_a_build_folder_is_entered_only_by_its_name(folder):
    entries = {"": {"out": Entry(Kind.FOLDER, str(folder / "out"), is_build_folder=True)}}
    host = HostFiles(lambda name, path: entries.get(name, {}))
    assert names(folder, "**/copy", host=host) == []
    assert names(folder, "**/out/*", host=host) == ["out/copy"]


@posix_only
def test_a_loop_of_links_ends_and_a_broken_link_is_an_error(folder):
    (folder / "a/b/up").symlink_to("..")
    (folder / "a/b/broken").symlink_to("nothing")
    errors = []
    found = find_files(SourceTree(str(folder.root)), "a/**", errors)
    assert [source.name for source in found] == ["a/b/two", "a/one"]
    assert [each.file for each in errors] == ["a/b/broken"]


@pytest.mark.parametrize("limit", ["MAX_FILES", "MAX_FOLDERS"])
def test_the_limits(folder, monkeypatch, limit):
    monkeypatch.setattr(globbing, limit, 4)
    assert len(names(folder, "**")) == 4
    folder.write("new/file")
    with pytest.raises(CartbuildError, match="reaches more than the limit"):
        names(folder, "**")
