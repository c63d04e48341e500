"""At the edge of each of the device's limits, `build`, `verify` and `test` say the same."""

import pytest

from tests.support import png, run_here

READ = "function init() assert(assets.data '%s') end"


def files(project, count):
    for number in range(count - 2):
        project.write(f"res/{number}.txt")
    return READ % "res/data.txt"


def path_bytes(project, size):
    project.res["name_prefix"] = "r" * (size - len("data.txt"))
    return READ % f"{project.res['name_prefix']}data.txt"


def data_bytes(project, size):
    project.write("res/data.txt", bytes(size))
    return READ % "res/data.txt"


def any_data(project, size):
    project.pack["build"] = {"strip_sources": True}
    return data_bytes(project, size)


def picture_rows(project, rows, width=8):
    project.write("res/a.png", png(size=(width, rows)))
    return "function init() assert(ui.image { src = 'res/a.png' }) end"


def copied_rows(project, rows):
    return picture_rows(project, rows, width=7)


def cart_id(project, number):
    project.meta["cart_id"] = f"0x{number:016X}"
    return "function init() assert(storage.get('k', 1)) end"


@pytest.mark.parametrize(
    ("make", "within", "beyond"),
    [
        (files, 128, 129),
        (data_bytes, 262_144, 262_145),
        (any_data, 1, 0),
        (picture_rows, 100, 101),
        (copied_rows, 53, 54),
        (cart_id, 1, 0),
        (path_bytes, 200, 201),
    ],
)
def test_the_three_commands_agree(project, monkeypatch, make, within, beyond):
    monkeypatch.chdir(project.root)
    for name in ("a.png", "b.png"):
        (project / "res" / name).unlink()
    project.write("small.json", '{"image_memory_bytes": 3200, "max_path_bytes": 200}')
    project.write("s.scenario", "wait 10")
    flags = "--profile", "small.json"
    for size, status in ((within, 0), (beyond, 1)):
        project.write("script/main.lua", make(project, size))
        project.save()
        run_here("build", "--strict", *flags, status=status)
        run_here("build", status=0)
        run_here("verify", "--strict", *flags, status=status)
        run_here("test", "build/cart.bin", "s.scenario", *flags, status=status)
