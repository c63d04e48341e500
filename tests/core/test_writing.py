"""Random commands, aimed at a user's own files, change none of them."""

import os
import random

from tests.support import png, snapshot

# No name ends as an output's does, such as .bin: naming such a file asks for it to be replaced.
MINE = {
    "notes.txt": b"mine",
    "gen/cart.h": b"/* mine */",
    "gen/cart.c": b"int mine;",
    "out/report.xml": b"<mine/>",
    "out/transcript.txt": b"mine",
    "out/shot.png": png(),
    "out/res/data.txt": b"mine",
    "tests/shot.png": png(),
    "build/mine.txt": b"mine",
    "card/mine.txt": b"mine",
}
FOLDERS = [".", "out", "tests", "res", "build", "card", "new"]


def random_command(pick, files):
    def file(new):
        return pick.choice([pick.choice(files), pick.choice(FOLDERS), new, new, new, f"b/{new}"])

    def some(*options):
        return [word for option in options if pick.random() < 0.3 for word in option]

    building = some(
        ("-o", file("a.bin")),
        ("--lock", file("a.lock.json")),
        ("--header", file("a.h")),
        ("--embed", file("a.c")),
        ("--strip-sources",),
    )
    folder = pick.choice(FOLDERS)
    card = some(("--depfile", file("a.d")), ("--deploy", folder))
    testing = some(("--record", folder), ("--update",), ("--junit", file("a.xml")))
    return pick.choice(
        [
            ["build", *building, *card],
            ["clean", *building, *card],
            ["test", *building, *testing],
            ["test", "--record", folder, *testing],
            ["inspect", "--html", file("a.html")],
            ["extract", "build/cart.bin", folder],
            ["deploy", "build/cart.bin", folder, "--patch"],
            ["init", folder],
        ]
    )


def test_no_command_changes_a_file_of_the_users(project):
    pick = random.Random(int(os.environ.get("CARTBUILD_SEED", "1")))
    project.write("tests/a.scenario", "wait 20\nshot shot.png\nshot icon.png\n")
    project.write("tests/b.scenario", "wait 20\nexpect screen ../res/a.png\n")
    for name, content in MINE.items():
        project.write(name, content)
    project.save()
    mine, statuses = snapshot(project.root), set()
    for _ in range(int(os.environ.get("CARTBUILD_STEPS", "40"))):
        command = random_command(pick, sorted(mine))
        statuses.add(project.cartbuild(*command, status=None).status)
        now = snapshot(project.root)
        assert [name for name in mine if now.get(name) != mine[name]] == [], command
    assert statuses == {0, 1}
