"""The options of the two jobs, and the text that they write. No compiler is needed."""

import zlib

import pytest

from cartbuild.core.build import Controls, build
from cartbuild.core.plan import Request
from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.core.report.policy import read_policy
from cartbuild.xhgc.c_sources import embed
from cartbuild.xhgc.c_sources.header import header_text
from cartbuild.xhgc.c_sources.jobs import embed_job, header_job
from tests.xhgc.carts import cart_bytes


@pytest.fixture
def image(tmp_path):
    return tmp_path / "cart.bin"


def macros(image):
    lines = header_text(str(image), "P").decode().splitlines()
    return dict(
        line.split(" ", 2)[1:]
        for line in lines
        if line.startswith("#define") and line.count(" ") > 1
    )


def test_the_prefix_is_made_from_the_name_of_the_header():
    prefixes = [
        header_job("/c.bin", name, None).options["prefix"] for name in ("/my-rom.h", "/2.h")
    ]
    assert prefixes == ["MY_ROM", "CART_2"]
    assert header_job("/c.bin", "/rom.h", "Mine").options == {"prefix": "Mine"}
    with pytest.raises(CartbuildError, match='"a b" is not a C identifier'):
        header_job("/c.bin", "/rom.h", "a b")


@pytest.mark.parametrize(
    "options",
    [{"symbol": "1x"}, {"section": "a b"}, *({"align": n} for n in (0, 3, 1 << 25, 4.0, True))],
    ids=str,
)
def test_a_bad_option_is_named(options):
    with pytest.raises(CartbuildError, match=f"^{next(iter(options))}: error"):
        embed_job("/c.bin", "/rom.c", **options)


def test_only_an_assembly_source_depends_on_the_path_of_the_cart():
    assert "/c.bin" in embed_job("/c.bin", "/rom.S", align=1).options.values()
    assert "/c.bin" not in embed_job("/c.bin", "/rom.c", align=1 << 24).options.values()


@pytest.mark.parametrize("with_crcs", [True, False])
def test_the_header_has_the_real_crcs_even_if_the_cart_has_none(image, with_crcs):
    image.write_bytes(cart_bytes({"a": b"one", "b.txt": b"two!"}, with_crcs=with_crcs))
    found = macros(image)
    assert [found[f"P_{key}"] for key in ("TITLE", "ID", "IMAGE_SIZE", "FILE_COUNT")] == [
        '"Test"',
        "0x0000000000000001ULL",
        "6656UL",
        "2",
    ]
    for name, offset, content in (("SLOT_ENTRY", 5120, b"code"), ("FILE_B_TXT", 6147, b"two!")):
        place = [found[f"P_{name}_{key}"] for key in ("OFFSET", "SIZE", "CRC32")]
        assert place == [f"0x{offset:08X}UL", f"{len(content)}UL", f"0x{zlib.crc32(content):08X}UL"]
    assert "P_FILE_A_WIDTH" not in found


def test_paths_that_would_share_a_macro_each_get_a_hash(image):
    dash, dot = (f"{zlib.crc32(path):08X}" for path in (b"a-b", b"a.b"))
    image.write_bytes(cart_bytes(dict.fromkeys(["a-b", "a.b", f"a_b_{dot}"], b"x")))
    paths = {name: value for name, value in macros(image).items() if name.endswith("_PATH")}
    assert paths == {
        f"P_FILE_A_B_{dash}_PATH": '"a-b"',
        f"P_FILE_A_B_{dot}X_PATH": '"a.b"',
        f"P_FILE_A_B_{dot}_PATH": f'"a_b_{dot}"',
    }


def test_a_damaged_cart_gets_no_header(image):
    image.write_bytes(cart_bytes({"a": b"one"})[:-512])
    with pytest.raises(CartbuildError, match="cut short"):
        macros(image)


@pytest.mark.parametrize(
    ("content", "length", "body"),
    [
        (b"A?1\0", 4, '#ifdef __GNUC__\n"A\\77\\61"\n#else\n65,63,49,0,\n#endif\n'),
        (b"8", 2, '#ifdef __GNUC__\n"8"\n#else\n56,\n#endif\n'),
        (b"ABCDE", 6, '"ABCDE"\n'),
    ],
)
def test_the_forms_of_the_c_array(image, monkeypatch, content, length, body):
    monkeypatch.setattr(embed, "_LARGEST_LIST", 4)
    image.write_bytes(content)
    text = b"".join(embed.c_source(str(image), embed.Placement("rom", None, 8))).decode()
    assert text.endswith(
        f"aligned(8)))\n#endif\nconst unsigned char rom[{length}] = {{\n{body}}};\n"
    )
    assert f"rom_size = {len(content)}UL;" in text


@pytest.mark.parametrize(
    ("section", "on_macos", "elsewhere"),
    [
        (None, "__TEXT,__const", ".rodata"),
        (".rom", "__TEXT,__const", ".rom"),
        ("__A,__b", "__A,__b", "__A,__b"),
    ],
)
def test_macos_takes_only_a_section_with_a_segment(section, on_macos, elsewhere):
    text = b"".join(embed.assembly_source("c.bin", 1, "", embed.Placement("rom", section, 8)))
    assert f'.section {on_macos}\n.else\n    .section "{elsewhere}", "a"\n' in text.decode()


def embedding_errors(image):
    source = image.with_name("rom.c")
    outcome = build(
        [Request(embed_job(str(image), str(source)), read_policy(False, ()))], Controls()
    )
    assert not source.exists()
    return [each.message for each in outcome.diagnostics]


def test_a_file_that_is_no_cart_is_not_embedded(image):
    image.write_bytes(b"something else")
    (message,) = embedding_errors(image)
    assert "is not an XHGC cart" in message


def test_a_cart_that_changes_meanwhile_is_not_embedded(image, monkeypatch):
    def c_source(path, placement):
        image.write_bytes(cart_bytes({"a": bytes(600)}))
        yield b"text"

    image.write_bytes(cart_bytes({"a": b"one"}))
    monkeypatch.setattr(embed, "c_source", c_source)
    (message,) = embedding_errors(image)
    assert "changed" in message
