"""A .c embed holds the same bytes in whichever form a compiler is given."""

import pytest

from tests.support import needs, posix_only

pytestmark = [posix_only, needs("cc", "objcopy")]


@pytest.mark.parametrize(("extra", "has_list"), [(0, True), (4 << 20, False)])
def test_a_compiler_that_is_not_gcc(project, extra, has_list):
    project.write("res/z.bin", b"?" + b"z" * extra)
    project.build("--embed=rom.c", "--embed-section=.rom", "--silence=data-too-large")
    other = ["cc", "-U__GNUC__", "-ffreestanding"]
    assert ("88,72,71,67," in project.run(*other, "-E", "rom.c").out) == has_list  # XHGC
    project.run(*other, "-c", "rom.c")
    project.run("objcopy", "-O", "binary", "-j", ".rom", "rom.o", "rom.bin")
    assert (project / "rom.bin").read_bytes() == project.cart.image
