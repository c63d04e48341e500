import os
import random
import string

import pytest

from cartbuild.xhgc.read.gitignore import exclusion
from tests.support import needs, run

FOLDERS = ["", "a/", "b/", "a/a/", "a/b/", "b/a/", "a/b/a/", "c.txt/"]
FILES = [folder + name for folder in FOLDERS for name in ("x.txt", "ab", "#h", "!n", "[z]")]
PARTS = ["a", "b", "*", "**", "***", "*.txt", "x.txt", "?", "[ab]", "[!a]", "a*", "ab ", "#h"]
PARTS += ["\\#h", "\\!n", "\\[z\\]"]


def random_pattern(chance):
    parts = chance.choices(PARTS, k=chance.choice([1, 1, 2, 2, 3]))
    negation, anchor, slash = (mark * (chance.random() < 0.3) for mark in "!//")
    return negation + anchor + "/".join(parts) + slash


@needs("git")
def test_exclusion_agrees_with_git(tmp_path):
    chance = random.Random(1)
    lists = [[random_pattern(chance) for _ in range(chance.randint(1, 4))] for _ in range(400)]
    lists += [["*", "!*/", "!*.txt"], ["a/", "!x.txt"], ["a/*", "!a/b/"], ["b/**/"], ["!", ""]]
    for number, patterns in enumerate(lists):
        (tmp_path / str(number)).mkdir()
        (tmp_path / str(number) / ".gitignore").write_bytes("\n".join(patterns).encode())
    run(["git", "init", "-q"], tmp_path)
    names = "".join(f"{number}/{name}\0" for number in range(len(lists)) for name in FILES)
    command = ["git", "-c", f"core.excludesFile={os.devnull}", "check-ignore", "-z", "--stdin"]
    ignored = set(run(command, tmp_path, input=names.encode()).out.split("\0"))
    for number, patterns in enumerate(lists):
        by_git = [name for name in FILES if f"{number}/{name}" in ignored]
        assert list(filter(exclusion(patterns), FILES)) == by_git, patterns


@pytest.mark.parametrize(
    ("brackets", "matched"),
    [
        ("[[:digit:]_]", string.digits + "_"),
        ("[![:print:]]", "\t\x7f"),
        ("[[:cntrl:]]", "\t\x7f"),
        ("[[:punct:]]", string.punctuation),
        ("[[:graph:]]", string.punctuation + string.digits + string.ascii_letters),
    ],
)
def test_named_classes(brackets, matched):
    is_excluded = exclusion([f"x{brackets}y"])
    characters = {"\t", *map(chr, range(32, 128))} - {"/"}
    assert {each for each in characters if is_excluded(f"res/x{each}y")} == set(matched) - {"/"}
