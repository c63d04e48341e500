"""The notes of `cartbuild build` about what xhgc-pack would pack differently."""

import os

import pytest

from cartbuild.xhgc.drop_in.differences import tail_exclusion
from tests.support import chunk


@pytest.mark.parametrize(
    ("pattern", "name", "is_excluded"),
    [
        ("./b/*.txt", "a/b/c.txt", True),
        ("a/**", "a/b/c.txt", False),
        ("game/*", "c.txt", True),
        ("/game/c.txt", "c.txt", True),
        ("/c.txt", "c.txt", False),
        ("*/*/*/*", "c.txt", False),
        ("*", "folder/", False),
        (".", "c.txt", False),
    ],
)
def test_a_pattern_matches_the_end_of_the_absolute_path(pattern, name, is_excluded):
    assert tail_exclusion(f"{os.sep}game", [pattern])(name) is is_excluded


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"exclude": ["raw/*"]},
            '"raw/*" leaves "d/raw/b.txt" out of xhgc-pack\'s cart, but not out of this one; to exclude in both, write "**/raw/*"',
        ),
        ({"exclude": ["project/d/a.txt"]}, 'to exclude in both, write "d/a.txt"'),
        (
            {"strip_prefix": None},
            '"d/a.txt" is packed as "a.txt", but xhgc-pack packs it as "d/a.txt"; write "strip_prefix": "" for its paths, or "d/" for these',
        ),
        (
            {"strip_prefix": "d/r"},
            'xhgc-pack packs it as "aw/b.txt"; xhgc-pack strips any leading text',
        ),
        ({"exclude": ["**/raw/*", "c.txt"]}, ""),
    ],
    ids=range(5),
)
def test_each_difference_gets_one_note(project, keys, words):
    for name in ("d/a.txt", "d/raw/b.txt"):
        project.write(name)
    project.chunks[2] = chunk("RES", "d/**/*", strip_prefix="") | keys
    said = project.build().err
    assert words in said and said.count("[xhgc-pack]") == bool(words)


def test_chunks_that_are_no_list_are_one_error(project):
    project.pack["chunks"] = 5
    assert project.refuses().err.count("/chunks: must be an array") == 1
