import zlib

import pytest

from tests.support import CART, needs, posix_only, stamps

pytestmark = [posix_only, needs("cc", "c++")]
STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic"]
NAMES = ["a-b", "a_b", "a b", "A.B", "图", "片", "??/x", "*/y", '"q"%s', "__", "a-b.size", "é1"]
LIST = r"""
#include <stdio.h>
#include "build/cart.h"
#include "build/2nd.h"
#include "build/cart.h"
#define ROW(path, offset, size, crc) printf("%s|%lu|%lu|%lu\n", path, offset, size, crc);
int main(void) { puts(CART_TITLE); CART_FILES(ROW) return CART_2ND_FILE_RES_A_PNG_WIDTH - 4; }
"""
DUMP = r"""
#include <stdint.h>
#include <stdio.h>
extern const unsigned char rom[];
extern const uint32_t rom_size;
int main(void) {
    FILE *out = fopen("dump", "wb");
    fwrite(rom, 1, rom_size, out);
    return fclose(out) || (uintptr_t)rom % 512;
}
"""


@pytest.mark.parametrize(
    "compiler", [["cc", "-std=c99"], ["c++", "-x", "c++", "-std=c++11"]], ids=str
)
def test_the_header_compiles_whatever_the_names(project, compiler):
    project.meta["title"] = title = '*/ "你好" \\ ??/ %d\n#error'
    project.pack["hash"] = {}
    for name in NAMES:
        project.write(f"res/{name}", name)
    project.sconstruct(
        CART + 'env.CartHeader("build/cart.h", cart)\nenv.CartHeader("build/2nd.h", cart[0])'
    )
    project.scons()
    project.write("list.c", LIST)
    project.run(*compiler, *STRICT, "list.c", "-o", "list")
    cart = project.cart
    rows = [
        f"{path}|{cart.slots[5][0] + file.offset}|{len(file.content)}|{zlib.crc32(file.content)}\n"
        for path, file in cart.files.items()
    ]
    assert project.run(project / "list").out == title + "\n" + "".join(rows)


def test_the_header_is_rewritten_only_when_it_changes(project):
    flags = ["--header", "include/cart.h"]
    project.build(*flags)
    before, text = stamps(project / "include"), (project / "include/cart.h").read_text()
    project.pack["hash"]["per_chunk_crc32"] = False
    assert "build/cart.bin" in project.build(*flags).rebuilt
    assert stamps(project / "include") == before
    project.write("include/cart.h", text[:99])
    project.build(*flags)
    assert [path.read_text() for path in (project / "include").iterdir()] == [text]


@needs("objdump")
@pytest.mark.parametrize("name", ["rom.c", "rom.cpp", "rom.S", "rom.sx", "rom.s"])
def test_embedding(project, name):
    """A `.s` file is not preprocessed, which is how SCons treats `.S` on Windows."""
    flags = ["-o", 'b "图"/cart.bin', "--embed", name, "--embed-symbol=rom", "--embed-align=512"]
    project.write("dump.c", DUMP)
    sources = set()
    for content in ("one", "two"):
        project.write("res/data.txt", content)
        project.build(*flags, "--embed-section=.rom_cart")
        project.run("cc", *STRICT, "dump.c", name, "-o", "program")
        project.run(project / "program")
        assert (project / "dump").read_bytes() == (project / flags[1]).read_bytes()
        sources.add((project / name).read_bytes())
    assert len(sources) == 2 and ".rom_cart" in project.run("objdump", "-h", "program").out
    project.refuses("not a section name", arguments=[*flags, '--embed-section=")'])


@pytest.mark.parametrize("last", [b"\0", b"7"])
def test_a_large_image_is_embedded_as_a_string(project, last):
    content = (bytes(range(256)) + b'??/\0007"\\\n') * 4096
    project.write("res/z.bin", content)
    project.build()
    padding = len(project.cart.image) - sum(project.cart.slots[5][:2])
    project.write("res/z.bin", content + last * padding)  # so that it ends the image
    project.write("dump.c", DUMP)
    project.build("--embed=rom.c", "--embed-symbol=rom")
    assert project.cart.image.endswith(last) and b'\n"XHGC_PAC' in (project / "rom.c").read_bytes()
    for language in (["-std=c99"], ["-xc++", "-std=c++11"]):
        project.run("cc", *STRICT, *language, "dump.c", "rom.c", "-o", "program")
        project.run(project / "program")
        assert (project / "dump").read_bytes() == project.cart.image


@needs("readelf")
def test_the_assembly_has_typed_and_sized_symbols_and_follows_the_image(project):
    texts = set()
    for content in ("one", "two"):
        project.write("res/data.txt", content)
        project.build("--embed=rom.S")
        texts.add(project.run("cc", "-E", "-P", "rom.S").out)
    project.run("cc", "-c", "rom.S")
    rows = (line.split() for line in project.run("readelf", "-sW", "rom.o").out.splitlines())
    symbols = {row[-1]: (int(row[2], 0), row[3]) for row in rows if "GLOBAL" in row}
    size = len(project.cart.image)
    assert symbols == {"cart_image": (size, "OBJECT"), "cart_image_size": (4, "OBJECT")}
    assert len(texts) == 2


@needs("nm")
@pytest.mark.parametrize(
    ("macros", "underscore"), [(["-D_WIN32", "-D__i386__"], True), (["-D_WIN32"], False)]
)
def test_the_assembly_has_the_names_that_c_uses_on_windows(project, macros, underscore):
    project.build("--embed=rom.S")
    project.run("cc", "-c", *macros, "rom.S")
    names = set(project.run("nm", "-g", "rom.o").out.split())
    assert ({"_cart_image", "_cart_image_size"} <= names) == underscore
