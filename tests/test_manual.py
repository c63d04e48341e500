"""The manual's links lead somewhere, and its guide makes a game that passes its own tests."""

import json
import re

import pytest

from tests.support import REPOSITORY, Folder

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_every_link_has_a_target():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose(page)):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []


@pytest.mark.parametrize("name", ["guide.md", "quickstart-zh.md"])
def test_the_guide_makes_a_game(tmp_path, name):
    docs = REPOSITORY / "docs"
    text = (docs / name).read_text("utf-8")
    game = Folder(tmp_path / "stars")
    game.cartbuild("init", ".")
    for path, ours in re.findall(r"(?m)^\| `(\S+\.png)` \|.*?\]\((.*?)\)", text):
        game.write(path, (docs / ours).read_bytes())
    for path, content in re.findall(r"(?s)`([\w/.]+)`\W\n\n```\w*\n(.*?)```", text):
        if path == "pack.json":
            pack = json.loads((game / path).read_text())
            content = json.dumps(pack | json.loads(f"{{{content}}}"))
        game.write(path, content)
    game.cartbuild("test", "--update")
    assert (game / "tests/two-stars.png").exists()
    result = game.cartbuild("test", "--strict")
    assert (result.err, result.out.count("ok  ")) == ("", 3)
