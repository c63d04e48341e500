import json
import random
import shutil
import signal
import struct
import zipfile

import pytest
from PIL import Image

from tests.cli.test_inspect import look_at_in_every_way, mutated
from tests.prometeu.conftest import IDENTITY, OUT, indexed, make_older
from tests.support import interrupt, png, run_here, snapshot, stamps, wait_until
from tests.test_limits import mutate_document
from tests.xhgc.read.test_pack import GONE, put


def test_the_current_contract(game):
    game.manifest["entrypoint"] = "main"
    game.assets["assets"][1]["palettes"] = {"63": ["#0000FF"]}
    assert "note: /entrypoint: is dropped" in game.build("--strict").err
    files = snapshot(game / OUT)
    assert list(files) == ["assets.pa", "manifest.json", "program.pbx"]
    assert json.loads(files["manifest.json"]) == {
        **IDENTITY,
        "app_mode": "Game",
        "capabilities": ["gfx", "asset"],
    }
    header = (
        '{"asset_table":[{"asset_id":-2,"asset_name":"t","bank_type":"GLYPH","codec":"NONE",'
        '"decoded_size":67584,"metadata":{"height":256,"palette_authored":2,"palette_count":64,'
        '"tile_size":8,"width":256},"offset":0,"size":34816},{"asset_id":9,"asset_name":"哔",'
        '"bank_type":"SOUNDS","codec":"NONE","decoded_size":4,"metadata":{"a":[2],"z":1},'
        '"offset":34816,"size":4}],"preload":[{"asset_id":9,"slot":0},{"asset_id":-2,"slot":0}]}'
    ).encode()
    prelude = b"ASPA" + struct.pack("<IIQ", 1, len(header), 32 + len(header)) + bytes(12)
    sheet = (b"\x12" + bytes(7) + b"\x0f").ljust(32768, b"\0")  # the third tile starts a PNG row
    first = struct.pack("<16H", 0, 0xF800, 0x0FE1, *[0x0841] * 13)
    palettes = first + bytes(62 * 32) + b"\x1f".ljust(32, b"\0")
    assert files["assets.pa"] == prelude + header + sheet + palettes + b"beep"
    lock = json.loads((game / "build/cartridge.lock.json").read_bytes())
    assert [(file["path"], file["size"]) for file in lock["files"]] == [
        (n, len(c)) for n, c in files.items()
    ]


@pytest.mark.parametrize(
    ("name", "key", "value", "words"),
    [
        ("manifest", "/magic", "PMT", "PMTU"),
        ("manifest", "/cartridge_version", 2, "must be 1"),
        ("manifest", "/app_id", "7", "whole number"),
        ("manifest", "/title", GONE, "is required"),
        ("manifest", "/app_version", GONE, "is required"),
        ("manifest", "/app_mode", "Tool", '"Game" or "System"'),
        ("manifest", "/capabilities", "gfx", "an array"),
        ("manifest", "/asset_table", [], "belongs in assets.pa"),
        ("assets", "/assets/1/asset_id", 9, "earlier asset"),
        ("assets", "/assets/0/asset_id", 1 << 31, "to 2,147,483,647"),
        ("assets", "/assets/0/file", "bep.pcm", 'did you mean "beep.pcm"'),
        ("assets", "/assets/0/metadata/z", 0.5, "no floats"),
        ("assets", "/assets/0/bank_type", "TILES", "GLYPH"),
        ("assets", "/assets/1/tile_size", 12, "8, 16 or 32"),
        ("assets", "/assets/1/palettes/64", ["#000000"], "0 to 63"),
        ("assets", "/assets/1/palettes/1", ["red"], "#RRGGBB"),
        ("assets", "/assets/1/metadata/width", 16, "is 256"),
        ("assets", "/preloads", [], 'did you mean "preload"'),
        ("assets", "/preload/0/asset_id", 3, "no asset has the id 3"),
        ("assets", "/preload/1/slot", 16, "from 0 to 15"),
    ],
)
def test_mistakes(game, name, key, value, words):
    put(getattr(game, name), key, value)
    game.save()
    lines = run_here("build", game.root, status=1).err.splitlines()
    assert [line for line in lines if f"{name}.json: error: {key}: " in line and words in line]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            lambda g: g.assets["preload"].append({"asset_id": 9, "slot": 0}),
            "SOUNDS slot 0 is taken",
        ),
        (lambda g: (g / "program.pbx").unlink(), "has no program.pbx"),
        (lambda g: g.write("program.pbc"), "has both"),
        (lambda g: g.write("assets.pa"), "keep just one"),
        (lambda g: (g / "assets.json").unlink() or g.documents.clear(), "requires assets.pa"),
        (lambda g: g.write("t.png", png()), "not an indexed picture"),
        (lambda g: g.write("t.png", indexed((12, 8))), "does not divide into tiles"),
        (lambda g: g.write("t.png", indexed((264, 256))), "has 1056 tiles"),
        (lambda g: g.write("t.png", indexed((8, 8), [((0, 0), 16)])), "colour index 16"),
        (lambda g: make_older(g) or g.manifest.pop("entrypoint"), "/entrypoint: is required"),
    ],
)
def test_refusals_keep_the_last_cartridge(game, change, words):
    game.build()
    change(game)
    game.refuses(words)


def test_an_unknown_capability_warns(game):
    game.manifest["capabilities"] = ["audoi"]
    assert game.build().warnings == ["unknown-capability"]


def test_a_ready_made_glyph_bank_must_have_its_size(game):
    metadata = {"tile_size": 8, "width": 8, "height": 8}
    game.assets["assets"][0].update(bank_type="GLYPH", metadata=metadata)
    game.assets["preload"].pop()
    game.refuses("is 4 bytes", "has 2,080")
    game.write("beep.pcm", bytes(2080))
    game.build()
    assert game.cartbuild("inspect", OUT, "--json").json["assets"][1]["decoded_size"] == 2112


def test_a_ready_made_asset_pack_passes_through(game):
    game.build()
    ours = (game / OUT / "assets.pa").read_bytes()
    del game.documents["assets.json"]
    (game / "assets.json").unlink()
    theirs = b"another prelude" + ours[32:]
    for content in (ours, theirs):
        game.write("assets.pa", content)
        assert ("another packer" in game.build("--strict").err) == (content == theirs)
        assert (game / OUT / "assets.pa").read_bytes() == content
    for content, words in [
        (b"", "is not an asset pack"),
        (bytes(100), "is not an asset pack"),
        (ours[:200], "cut short"),
        (theirs.replace(b'"asset_id":9,"slot"', b'"asset_id":8,"slot"'), "no asset has the id 8"),
        (ours[:-1], "runs past the end"),
        (ours.replace(b'"asset_id":9,"slot"', b'"asset_id":8,"slot"'), "no asset has the id 8"),
    ]:
        game.write("assets.pa", content)
        game.refuses(words)


def test_incremental_builds_and_a_change_of_contract(game):
    assert game.scons().rebuilt == [OUT, "t.png"]
    mine, before = game.write(f"{OUT}/mine.txt"), stamps(game / OUT)
    assert game.scons().rebuilt == []
    game.write("beep.pcm", "boop")
    assert game.scons().rebuilt == [OUT]
    assert [name for name, stamp in stamps(game / OUT).items() if stamp != before[name]] == [
        "assets.pa"
    ]
    make_older(game)
    game.scons()
    assert list(snapshot(game / OUT)) == [
        "assets/deep/图.bin",
        "manifest.json",
        "mine.txt",
        "program.pbc",
    ]
    assert json.loads((game / OUT / "manifest.json").read_bytes())["entrypoint"] == "main"
    shutil.rmtree(game / "assets/deep")
    game.write("assets/deep", "now a file")
    game.scons()
    assert (game / OUT / "assets/deep").read_text() == "now a file"
    game.scons("-c")
    assert list(snapshot(game / "build", state=True)) == [f"cartridge/{mine.name}"]


def test_the_program_may_be_generated_by_a_later_builder(game):
    (game / "program.pbx").rename(game / "source")
    game.sconstruct(f"""
env.PrometeuCartridge("{OUT}", "manifest.json")
env.PrometeuCartridge("build/game.pmc", "manifest.json")
env.Command("program.pbx", "source", Copy("$TARGET", "$SOURCE"))
""")
    game.scons("-j4", OUT, "build/game.pmc")
    assert (game / OUT / "program.pbx").read_bytes() == b"\0opaque"
    assert game.cartbuild("diff", OUT, "build/game.pmc").said == ""


def test_the_result_names_every_file_when_assets_json_is_generated(game):
    game.documents["assets.in"] = game.documents.pop("assets.json")
    game.sconstruct("""
env.Command("assets.json", "assets.in", Copy("$TARGET", "$SOURCE"))
env.Install("installed", env.PrometeuCartridge()[:-1])
""")
    game.scons()
    assert snapshot(game / "installed") == snapshot(game / OUT)


def test_an_output_is_never_an_input(game):
    game.build()
    for output in (".", "beep.pcm"):
        game.refuses(": error: ", arguments=["-o", output], output=".")
    game.refuses("only for XHGC", arguments=["--header", "a.h"])


@pytest.mark.parametrize("older", [False, True])
def test_a_pmc_is_the_folder_as_one_deterministic_file(game, older):
    if older:
        make_older(game)
    game.build()
    game.build("-o", "a/game.pmc")
    game.build("-o", "b/game.pmc", env={"TZ": "Asia/Tokyo"})
    assert snapshot(game / "a") == snapshot(game / "b")
    with zipfile.ZipFile(game / "a/game.pmc") as archive:
        assert {name: archive.read(name) for name in archive.namelist()} == snapshot(game / OUT)
        assert {info.date_time for info in archive.infolist()} == {(1980, 1, 1, 0, 0, 0)}


@pytest.mark.parametrize("output", [OUT, "build/game.pmc"])
def test_looking_inside(game, output):
    game.build("-o", output)
    assert "the lock" in game.cartbuild("verify", output).out
    assert "SOUNDS 哔" in run_here("inspect", game / output, status=0).out
    game.cartbuild("inspect", output, "--html", "page.html")
    assert "<img" in (game / "page.html").read_text("utf-8")
    game.cartbuild("extract", output, "out")
    assert (game / "out/assets.pa.d/9.bin").read_bytes() == b"beep"
    assert Image.open(game / "out/assets.pa.d/-2.png").convert("RGB").getpixel((0, 0)) == (
        248,
        0,
        0,
    )
    damaged = game / (f"{output}/program.pbx" if output == OUT else output)
    damaged.write_bytes(damaged.read_bytes().replace(b"opaque", b"OPAQUE"))
    game.cartbuild("verify", output, status=1)
    game.build("-o", output)
    game.cartbuild("verify", output)


def test_fuzzed_cartridges(game, tmp_path):
    game.build()
    game.build("-o", "good.pmc")
    rng, statuses = random.Random(1), set()
    folder = shutil.copytree(game / OUT, game / "folder")
    pack, archive = (folder / "assets.pa").read_bytes(), (game / "good.pmc").read_bytes()
    for _ in range(80):
        (folder / "assets.pa").write_bytes(mutated(rng, pack, [(0, 32), (32, 420)]))
        game.write("bad.pmc", mutated(rng, archive, [(0, 40), (len(archive) - 200, 200)]))
        for path in (folder, game / "bad.pmc"):
            statuses.add(look_at_in_every_way(path, game / OUT, tmp_path))
    assert statuses == {0, 1}


def test_a_mutated_project_gives_a_valid_cartridge_or_a_diagnostic(game):
    game.assets["assets"][1]["palettes"] = {"1": ["#010203"]}
    rng, originals, outcomes = random.Random(2), dict(game.documents), set()
    for _ in range(300):
        mutate_document(game, originals, rng)
        outcomes.add(status := run_here("build", game.root).status)
        if status == 0:
            run_here("verify", game / OUT, status=0)
    assert outcomes == {0, 1}


def test_watch(game):
    process = game.start("cartbuild", "watch")
    try:
        assert any(b"Watching" in line for line in process.stdout)
        game.write("program.pbx", "new")
        wait_until(lambda: (game / OUT / "program.pbx").read_bytes() == b"new")
    finally:
        interrupt(process, signal.SIGTERM)


def test_a_key_of_the_other_kind_of_asset_is_not_called_unknown(game):
    game.assets["assets"][0]["tile_size"] = 8
    game.assets["assets"][1]["file"] = "beep.pcm"
    game.refuses('/0/tile_size: needs an "image"', '/1/file: cannot be used with "image"')


def test_an_assets_folder_of_which_nothing_is_packed_gets_a_note(game):
    game.write("assets/beep.pcm", "beep")
    game.save()
    assert "note: nothing in this folder is packed" in run_here("build", game.root, "--strict").err
    game.assets["assets"][0]["file"] = "assets/beep.pcm"
    game.save()
    assert run_here("build", game.root).err == ""
