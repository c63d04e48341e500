"""After any sequence of changes an incremental build equals a clean one, and a rerun does nothing.

CARTBUILD_STEPS=1000 makes a long run, and CARTBUILD_SEED another sequence.
"""

import os
import random
import shutil

import pytest

from tests.core.state.test_snapshot import settle
from tests.support import PREAMBLE, chunk, png, run, snapshot, stamps

DECIDERS = ["content", "content-timestamp", "timestamp-newer", "timestamp-match"]
STEPS, SEED = int(os.environ.get("CARTBUILD_STEPS", 50)), int(os.environ.get("CARTBUILD_SEED", 0))
WALKS = 2
SETTINGS = {
    "meta": {"title": ["A", "B"], "version": ["1", "2"], "tags": [[], ["t"]], "min_fw": ["", "1"]},
    "hash": {
        key: [True, False]
        for key in ("header_crc32", "image_crc32", "per_chunk_crc32", "per_file_crc32")
    },
    "build": {"alignment_bytes": [512, 4096, 8192], "fail_on_conflict": [True, False]},
    "icon": {
        "path": ["icon.png", "other.png"],
        "preprocess": [{}, {"mode": "cover"}, {"background": "#FF0000"}],
    },
    "lua": {"compress": ["none", "lz4"], "exclude": [[], ["1.lua"]], "type": ["LUA", "RES"]},
    "res": {
        "glob": ["res/**/*", "res/*"],
        "name_prefix": ["res/", "art/"],
        "strip_prefix": [None, ""],
        "compress": ["none", "lz4"],
        "exclude": [[], ["*.bin"]],
        "image_format": ["none", "BGRA8888"],
        "image_metadata": [True, False],
        "image_preprocess": [None, {"width": 3, "height": 2}],
    },
}


class Walk:
    """A project, and a method named change_* for each thing that can happen to it."""

    def __init__(self, project, rng):
        self.project, self.rng = project, rng
        self.versions = {"cartbuild.installation": 0, "PIL": 0}
        project.write("other.png", png())
        project.write("../outside.bin", "behind a link")
        if os.name == "posix":  # on Windows a link needs a privilege
            (project / "res/link.bin").symlink_to(project.root.parent / "outside.bin")
        project.chunks.append(chunk("RES", "extra/*", name_prefix="extra/"))
        self.given = {}  # each file's path from the project's folder, by its name in the project
        self.change_give()

    def content(self, name):
        number = self.rng.randrange(10, 14)  # few values, so that old content comes back
        if name.endswith(".png"):
            return png((number, 0, 0, 255)).ljust(120, b"\0")
        return (f"return require '{number % 4}'" if number % 2 else f"return {number:11}").encode()

    def files(self, movable=True):
        paths = [
            p for top in ("res", "script", "extra") for p in sorted((self.project / top).rglob("*"))
        ]
        paths = [p for p in paths if p.is_file() and not p.is_symlink()]
        if not movable:
            return [*paths, self.project / "icon.png"]
        return [path for path in paths if path.name != "main.lua"] or [self.change_add()]

    def free_name(self, suffix):
        folders = ["script", "script/lib"] if suffix == ".lua" else ["res", "res/deep", "extra"]
        while True:
            path = self.project / f"{self.rng.choice(folders)}/{self.rng.randrange(40)}{suffix}"
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                return path

    def change_add(self):
        path = self.free_name(self.rng.choice([".png", ".lua", ".bin"]))
        path.write_bytes(self.content(path.name))
        return path

    def change_edit(self):
        path = self.rng.choice(self.files(movable=False))
        path.write_bytes(self.content(path.name))

    def change_edit_keeping_size_and_mtime(self):
        path = self.rng.choice(self.files(movable=False))
        for _ in range(2):
            path.write_bytes(self.content(path.name))
            os.utime(path, (10**9, 10**9))
            self.build()

    def change_edit_behind_link(self):
        self.project.write("../outside.bin", self.content(""))

    def change_give(self):
        name = self.rng.choice(["res/given.bin", "res/made/given.png", "script/g.lua", "icon.png"])
        self.given[name] = f"../given/{self.rng.randrange(3)}{os.path.splitext(name)[1]}"
        self.project.write(self.given[name], self.content(name))

    def change_edit_given(self):
        for name, path in self.given.items():
            os.utime(self.project.write(path, self.content(name)), (10**9, 10**9))

    def change_stop_giving(self):
        self.given = dict(list(self.given.items())[1:])

    def change_delete(self):
        self.rng.choice(self.files()).unlink()

    def change_rename(self):
        path = self.rng.choice(self.files())
        path.rename(self.free_name(path.suffix))

    def change_swap(self):
        one = self.rng.choice(self.files())
        other = self.rng.choice([path for path in self.files(False) if path.suffix == one.suffix])
        spare = one.rename(self.project / "spare")
        if other != one:
            other.rename(one)
        spare.rename(other)

    def change_file_to_folder(self):
        path = self.rng.choice(self.files())
        path.unlink()
        path.mkdir()
        (path / f"in{path.suffix}").write_bytes(self.content(path.name))

    def change_setting(self):
        for _ in range(3):
            part = self.rng.choice(list(SETTINGS))
            key = self.rng.choice(list(SETTINGS[part]))
            is_chunk = part in ("lua", "res")
            holder = (
                getattr(self.project, part) if is_chunk else self.project.pack.setdefault(part, {})
            )
            holder[key] = self.rng.choice(SETTINGS[part][key])

    def change_chunk_order(self):
        self.rng.shuffle(self.project.chunks)

    def change_version(self):
        self.versions[self.rng.choice(list(self.versions))] += 1

    def change_damage(self):
        names = [*snapshot(self.project / "build", state=True), "cart.bin", "pack.lock.json"]
        path = self.project / "build" / self.rng.choice([*names, "../.sconsign.dblite"])
        if self.rng.random() < 0.3 or not path.exists():
            path.unlink(missing_ok=True)
        else:
            os.truncate(path, self.rng.randrange(path.stat().st_size + 1))

    def build(self, by_scons=None):
        if by_scons is None:
            by_scons = self.rng.random() < 0.3
        bumps = "".join(
            f"import PIL.Image, {m}; {m}.__version__ += {'.1' * n!r}\n"
            for m, n in self.versions.items()
        )
        decider = f"env.Decider({self.rng.choice(DECIDERS)!r})\n"
        cart = f'env.Cartridge("build/cart.bin", files={self.given})'
        self.project.write("SConstruct", bumps + PREAMBLE + decider + cart)
        jobs = f"-j{self.rng.choice([1, 4])}"
        if by_scons:
            return self.project.scons(jobs)
        return self.project.build(jobs, *self.file_flags())

    def file_flags(self):
        return [f"--file={name}={path}" for name, path in self.given.items()]

    def check(self, clean):
        by_scons = self.rng.random() < 0.35
        first = self.build(by_scons)
        shutil.rmtree(clean, ignore_errors=True)
        self.project.build("-o", clean / "cart.bin", *self.file_flags())
        assert snapshot(self.project / "build") == snapshot(clean)
        assert list(snapshot(self.project / "build", state=True)) == list(
            snapshot(clean, state=True)
        )
        before = stamps(self.project / "build")
        again = self.build(by_scons)
        assert again.rebuilt == [] and again.warnings == first.warnings
        assert stamps(self.project / "build") == before
        if not by_scons and os.name == "posix":  # so that the next change meets a snapshot
            settle(self.project, *self.file_flags())


@pytest.mark.parametrize("number", range(WALKS))
def test_incremental_equals_clean(project, tmp_path, number):
    walk = Walk(project, random.Random(f"{SEED}-{number}"))
    changes, deck = [name for name in dir(walk) if name.startswith("change_")], []
    for step in range(STEPS // WALKS):
        for _ in range(walk.rng.randint(1, 2)):
            deck = deck or walk.rng.sample(changes, len(changes))  # every kind comes up
            print(step, deck[-1])
            getattr(walk, deck.pop())()
        walk.check(tmp_path / "clean")


ASCII_LOCALE = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}


@pytest.mark.parametrize(
    ("folder", "env", "command"),
    [
        ("项目 $HOME #1 [x]", {"TZ": "Asia/Shanghai", "PYTHONHASHSEED": "1"}, ["scons", "-j8"]),
        ("项目 $HOME #1 [x]", {"PYTHONIOENCODING": "cp1252"}, ["cartbuild", "build", "-j1"]),
        ("项目", ASCII_LOCALE, ["cartbuild", "build"]),
        ("ascii", {**ASCII_LOCALE, "PYTHONHASHSEED": "2"}, ["scons"]),
    ],
)
def test_the_same_bytes_anywhere(project, tmp_path, folder, env, command):
    for name in ("res/图 片.png", "res/$a #b [c].png", "res/#/${x}.png", "图/标.png"):
        project.write(name, png())
    project.write("script/中 $1.lua", "assets.data '没有'")
    project.write("script/main.lua", "require '中 $1'")
    project.icon["path"] = "图/标.png"
    project.save()
    elsewhere = shutil.copytree(project.root, tmp_path / folder)
    project.build()
    assert run(command, elsewhere, env=env).warnings == ["asset-missing"]
    assert snapshot(elsewhere / "build") == snapshot(project / "build")
    assert "res/#/${x}.png" in project.cart.files
