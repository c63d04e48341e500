"""The JSON lines and the header commands of cartbuild-pack."""

import zlib

import pytest

from cartbuild.core.report.diagnostics import CartbuildError, error, note, warning
from cartbuild.xhgc.drop_in import reports
from cartbuild.xhgc.format.header import decode_header
from tests.xhgc.drop_in.test_settings import drop_in


def test_each_step_says_how_far_the_image_reaches(project):
    project.meta["entry"] = "res/data.txt"
    project.chunks.remove(project.lua)
    drop_in(project)
    icon, manf, entry, data = project.records[-4:]
    assert [step["file_size"] for step in (icon, manf, entry, data)] == [
        0x29000,
        0x2A000,
        0x2A000,
        0x2C000,
    ]
    assert (icon["padding_size"], entry["entry_size"], entry["entry_crc32"]) == (
        3840,
        0,
        "0x00000000",
    )
    assert (data["index_padding_size"], data["padding_size"], data["files_in_data"]) == (
        4096 - 161,
        4096 - 68,
        3,
    )
    assert icon["header_crc32"] == f"0x{zlib.crc32(project.cart.image[:0xFFC] + bytes(4)):08X}"


@pytest.mark.parametrize(
    ("file", "key", "step"),
    [
        ("pack.json", "/meta/entry", "entry"),
        ("pack.json", "/meta/title", "manf"),
        ("pack.json", "/icon/width", "icon"),
        ("icon.png", None, "icon"),
        ("script/main.lua", None, "entry"),
        ("res/a.png", None, "data"),
    ],
)
def test_a_problem_belongs_to_a_step(project, file, key, step):
    project.save()
    path = str(project / file)
    problems = [note(path, "N"), warning("w", "--flag", "W"), error(path, "E", 3, key)]
    records = reports.problem_records(problems, str(project / "pack.json"))
    assert [(each["file"], each["line"], each["message"]) for each in records] == [
        (None, None, "--flag: W"),
        (path, 3, f"{key}: E" if key else "E"),
    ]
    failed = reports.failed_step(problems, records)
    assert failed == {"step": step, "status": "error", "file_size": 0, "message": str(problems[2])}


def test_a_bare_header(project):
    pack, output = str(project / "pack.json"), project / "header.bin"
    project.meta["title"] = " "
    project.save()
    reports.write_bare_header(pack, str(output), {})
    header = decode_header(output.read_bytes())
    assert (header.meta.title, header.meta.min_fw, header.slots) == (" ", "0.0.0", {})
    assert reports.header_crc_is_right(str(output))
    project.pack["format"] = "OTHER"
    project.save()
    with pytest.raises(CartbuildError, match="/format: must be"):
        reports.write_bare_header(pack, str(output), {})
