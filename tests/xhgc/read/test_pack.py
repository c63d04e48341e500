import json
from importlib.resources import files

import jsonschema
import pytest

from cartbuild.core.read.fields import Field
from cartbuild.xhgc.read.pack import read_pack
from tests.support import png, run_here

SCHEMA = jsonschema.Draft7Validator(
    json.loads((files("cartbuild.xhgc.read") / "pack.schema.json").read_text())
)
GONE = object()
# The key, its value, and what the error must say. The schema must refuse each of them too.
REFUSED = [
    ("/format", "XHGC", 'must be "XHGC_PACK"'),
    ("/pack_version", 2, "must be 1, not 2"),
    ("/pack_version", True, "must be a whole number, not true"),
    ("/meta", GONE, "is required"),
    ("/meta", [], "must be an object, not an array"),
    ("/meta/title", GONE, "is required"),
    ("/meta/title", " ", "must not be empty"),
    ("/meta/title", "x" * 65, "is 65 bytes in UTF-8, over the limit of 64"),
    ("/meta/publisher", "x" * 65, "limit of 64"),
    ("/meta/version", "x" * 33, "limit of 32"),
    ("/meta/version", 1.5, "must be a string, not 1.5"),
    ("/meta/min_fw", "x" * 33, "limit of 32"),
    ("/meta/entry", "x" * 129, "limit of 128"),
    ("/meta/cart_id", "0x1", "16 hex digits"),
    ("/meta/cart_id", "0x1" + "0" * 16, "does not fit in 64 bits"),
    ("/meta/cart_id", "0x" + "１" * 16, "16 hex digits"),
    ("/meta/id", "x" * 65536, "limit of 65,535"),
    ("/meta/description", 3, "must be an object"),
    ("/meta/tags", 1, "must be an array"),
    ("/meta/author", ["me"], "must be an object"),
    ("/icon", GONE, "is required"),
    ("/chunks/2/glob", "/res/*", "is absolute"),
    ("/chunks/2/glob", "C:\\res\\*", "is absolute"),
    ("/icon/format", "RGB565", 'must be "ARGB8888"'),
    ("/icon/width", 128, "must be 200, not 128"),
    ("/icon/height", "200", "must be a whole number"),
    ("/icon/preprocess/mode", "covr", 'did you mean "cover"?'),
    ("/icon/preprocess/resample", "cubic", 'did you mean "bicubic"?'),
    ("/icon/preprocess/background", "#ffff", "#RRGGBB"),
    ("/hash/image_crc32", "yes", "must be true or false"),
    ("/build/alignment_bytes", 256, "must be from 512"),
    ("/build/alignment_bytes", 3000, "try 2048 or 4096"),
    ("/build/alignment_bytes", 1 << 40, "to 16,777,216"),
    ("/build/deterministic", 2, "must be true or false"),
    ("/chunks", {}, "must be an array"),
    ("/chunks/2", "res", "must be an object"),
    ("/chunks/2/type", "res", 'did you mean "RES"?'),
    ("/chunks/2/type", GONE, "is required"),
    ("/chunks/2/compress", "zip", 'must be "none" or "lz4"'),
    ("/chunks/2/order", "size", 'must be "lex"'),
    ("/chunks/2/exclude", {}, "must be an array"),
    ("/chunks/2/image_format", "RGB565", 'must be "none" or "BGRA8888"'),
    ("/chunks/2/image_preprocess", {"width": 4}, "both"),
    ("/chunks/2/image_preprocess/width", 70000, "from 1 to 65,535"),
    ("/chunks/0/source", "file", 'must be "inline_meta"'),
]
# What no schema can know.
ALSO_REFUSED = [
    ("/meta/title_zh", "字" * 22, "is 66 bytes"),
    ("/meta/title", "a\0b", "NUL"),
    ("/meta/title", "\ud800", "surrogate"),
    ("/meta/tags", ["x" * 40000] * 2, "limit of 65,535"),
    ("/meta/entry", "app/mian.lua", 'not packed by any chunk (did you mean "app/main.lua"?)'),
    ("/meta/entry", "script/main.lua", 'did you mean "app/main.lua"?'),
    ("/meta/entry", "meta/manifest.bin", "not packed"),
    ("/icon/path", "Icon.png", 'does not exist (did you mean "icon.png"?)'),
    ("/icon/path", "res", "is a folder"),
    ("/icon/path", "art\ticon.png", "write paths with /"),
    ("/chunks/2/image_preprocess", {"width": 60000, "height": 60000}, "over the limit"),
]
ACCEPTED = [
    ("/future", {"anything": [1]}),
    ("/meta/future", 1),
    ("/meta/description", "plain"),
    ("/meta/publisher", None),
    ("/icon/width", 200.0),
    ("/icon/format", GONE),
    ("/icon/preprocess/background", "#fff"),
    ("/meta/author", "me"),
    ("/meta/tags", "a"),
    ("/chunks/2/exclude", "*.psd"),
    ("/hash", None),
    ("/build/deterministic", False),
    ("/chunks/1/image_format", "ignored on LUA"),
    ("/chunks/2/image_format", "bgra8888"),
    ("/chunks/2/image_preprocess", {"mode": "cover"}),
    ("/chunks/2/image_preprocess", {"width": 2, "height": 2}),
]


def put(document, key, value):
    *parents, last = (int(part) if part.isdigit() else part for part in key[1:].split("/"))
    for part in parents:
        document = document[part] if isinstance(part, int) else document.setdefault(part, {})
    if value is GONE:
        del document[last]
    else:
        document[last] = value


def ids(cases):
    return [f"{at}{case[0]}" for at, case in enumerate(cases)]


@pytest.mark.parametrize("case", REFUSED + ALSO_REFUSED, ids=ids(REFUSED + ALSO_REFUSED))
def test_a_mistake_is_named_by_its_key(project, case):
    key, value, words = case
    put(project.pack, key, value)
    project.save()
    errors = run_here("build", project.root, "--json", status=1).json["diagnostics"]
    assert [each["message"] for each in errors if each["key"] == key and words in each["message"]]
    assert not (project / "build").exists()
    assert SCHEMA.is_valid(project.pack) == (case in ALSO_REFUSED)


@pytest.mark.parametrize(("key", "value"), ACCEPTED, ids=ids(ACCEPTED))
def test_validator_and_schema_accept(project, key, value):
    put(project.pack, key, value)
    project.save()
    assert run_here("build", project.root, status=0).err == ""
    SCHEMA.validate(project.pack)


def test_mistakes_come_together_once_each(project):
    project.build()
    project.icon.update(width=1, path="none.png")
    project.meta.update(entry="app/no.lua", titel=project.meta.pop("title"))
    project.res["type"] = "FOO"
    lines = project.refuses('did you mean "title" where it says "titel"').err.splitlines()
    keys = ["/meta/title", "/icon/width", "/chunks/2/type", "/meta/entry", "/icon/path"]
    assert [line.split(": ")[:3] for line in lines] == [["pack.json", "error", key] for key in keys]


def test_scons_reports_mistakes_too(project):
    project.icon["width"] = 1
    assert "pack.json: error: /icon/width: must be 200" in project.scons(status=2).err


def test_overrides_replace_fields_and_are_checked(project):
    project.meta["description"] = "plain"
    flags = ["version=1.2=rc", "tags=a, b", "author.name=名", "description.zh-CN=中"]
    manifest = project.built(*(f"--meta={flag}" for flag in flags)).manifest
    found = [manifest[field].decode() for field in (4, 9, 10, 12, 13)]
    assert found == ["1.2=rc", "plain", "中", "a\nb", "名"]
    project.refuses('did you mean "version"', arguments=["--meta", "verison=2"])
    project.refuses("/meta/version", "meta override", arguments=["--meta", "version=" + "9" * 40])


def test_loose_spellings_give_the_same_cart_as_exact_ones(project):
    def image():
        project.save()
        assert run_here("build", project.root, "--strict", status=0).err == ""
        return project.cart.image

    project.write("icon.png", png((9, 8, 7, 100), (8, 4)))
    project.meta.update(author={"name": "me"}, tags=["a b"])
    project.icon["preprocess"] = {"mode": "contain", "background": "#11AA33", "resample": "nearest"}
    project.res["exclude"] = ["*.txt"]
    exact = image()
    project.meta.update(author="me", tags="a b")
    preprocess = {"mode": " Contain", "background": "1a3", "resample": "NEAREST "}
    project.pack["icon"] = {"path": str(project / "icon.png"), "preprocess": preprocess}
    project.pack["hash"] = {"per_chunk_crc32": 1, "per_file_crc32": 1, "image_crc32": 0}
    project.res.update(type="RES ", exclude="*.txt", compress="None", order="LEX")
    project.chunks[0]["type"] = " MANF"
    assert image() == exact


def test_a_key_that_is_one_slip_from_a_known_one_gets_a_note_under_strict(project):
    project.res.update(exlude=[], stripPrefix="", globs="", comment="", image_formats_old="")
    project.meta.update(titel="", description={"zh_cn": "", "zh-TW": ""})
    project.pack.update({"$schema": "", "icons": {}})
    project.save()
    assert run_here("build", project.root, status=0).err == ""
    notes = run_here("build", project.root, "--strict", "--json", status=0).json["diagnostics"]
    assert {each["key"]: each["message"].split('"')[1] for each in notes} == {
        "/meta/titel": "title",
        "/meta/description/zh_cn": "zh-CN",
        "/chunks/2/exlude": "exclude",
        "/chunks/2/stripPrefix": "strip_prefix",
        "/chunks/2/globs": "glob",
    }


def read(project):
    """The project's pack.json as it is read, and the messages about it."""
    document = Field(project.pack, "pack.json")
    return read_pack(document, str(project.root), {}), document.diagnostics


def test_compress_in_a_manf_chunk_gets_a_note_and_changes_nothing(project):
    plain = project.built().image
    project.chunks[0]["compress"] = "lz4"
    note = "note: /chunks/0/compress: is ignored, since MANF is never compressed; remove it"
    assert project.build("--strict").err == f"pack.json: {note}\n"
    assert project.cart.image == plain


def test_the_defaults(project):
    del project.pack["hash"]
    pack, diagnostics = read(project)
    assert diagnostics == []
    assert pack.crcs == (True, False, False, False)
    assert (pack.alignment, pack.fail_on_conflict, pack.strip_sources) == (4096, True, False)
    assert pack.icon_pixels.resize == (200, 200, "contain", (0, 0, 0, 255), "bilinear")
    assert not pack.needs_cartbuild


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("/build/strip_sources", True),
        ("/chunks/1/data_format", "table"),
        ("/chunks/2/silence", "lz4"),
        ("/chunks/2/atlas", "art"),
        ("/chunks/2/tile_map", True),
        ("/chunks/2/image_preprocess/scale", 2),
    ],
)
def test_the_keys_that_xhgc_pack_lacks(project, key, value):
    put(project.pack, key, value)
    assert read(project)[0].needs_cartbuild


@pytest.mark.parametrize(
    ("key", "value", "words", "chunks_are_usable"),
    [
        ("/build/output", 1, "must be a string", True),
        ("/chunks", [{"type": "MANF"}] * 10_001, "has 10,001 chunks", False),
        ("/chunks/2/compress", "zip", '"lz4"', True),
        ("/chunks/2/type", "x", '"RES"', True),
        ("/chunks/2/exclude", "a\tb", "not a usable path", False),
        ("/chunks/2/exclude", "[z-a]", "not a valid gitignore pattern", False),
        ("/chunks/2/silence", "lz44", 'did you mean "lz4"', False),
        ("/chunks/2/silence", "?", "shows its name in brackets", False),
        ("/chunks/2/data_format", "table", 'must be "LUA"', False),
        ("/chunks/1/atlas", "art", 'must be "RES"', False),
    ],
    ids=range(10),
)
def test_which_mistakes_make_a_chunk_unusable(project, key, value, words, chunks_are_usable):
    put(project.pack, key, value)
    pack, (mistake,) = read(project)
    assert mistake.key == key and words in mistake.message
    assert pack.chunks_are_usable == chunks_are_usable


def test_the_most_chunks_that_are_allowed(project):
    project.pack["chunks"] = [{"type": "MANF"}] * 10_000
    assert read(project)[1] == []


def test_an_absolute_path_is_kept_relative_and_a_wrong_one_is_dropped(project):
    project.icon["path"] = str(project / "res/../icon.png")
    assert read(project)[0].icon == "icon.png"
    project.icon["path"] = 1
    assert read(project)[0].icon == ""
