"""The manual's links lead somewhere, and its guide makes a game that passes its own tests."""

import json
import re

import pytest

from tests.support import REPOSITORY, Folder, run_here

PAGES = [*sorted(REPOSITORY.glob("*.md")), *sorted((REPOSITORY / "docs").glob("*.md"))]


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
    messages = []

    def save(path, content):
        """Note what `cartbuild run` would say after this save."""
        game.write(path, content)
        result = run_here("build", game.root, "--json", status=0)
        messages.extend((path, each) for each in result.json["diagnostics"])

    run_here("init", game.root, status=0)
    for path, ours in re.findall(r"(?m)^\| `(\S+\.png)` \|.*?\]\((.*?)\)", text):
        save(path, (docs / ours).read_bytes())
    for path, content in re.findall(r"(?s)`([\w/.]+)`\W\n\n```\w*\n(.*?)```", text):
        if path == "pack.json":
            pack = json.loads((game / path).read_text())
            content = json.dumps(pack | json.loads(f"{{{content}}}"))
        save(path, content)
    # The guide mentions this note, and no step may bring any other message.
    assert "`does not use require`" in text
    assert [(path, each["severity"], each["message"].split(",")[0]) for path, each in messages] == [
        ("pack.json", "note", "does not use require"),
        ("script/rules.lua", "note", "does not use require"),
    ]
    run_here("test", game.root, "--update", status=0)
    assert (game / "tests/two-stars.png").exists()
    result = run_here("test", game.root, "--strict", status=0)
    assert (result.err, result.out.count("ok  ")) == ("", 3)
