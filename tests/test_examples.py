import shutil

import pytest

from tests.support import REPOSITORY, TOOLS, Folder, needs


@pytest.fixture
def checkout(tmp_path):
    folder = Folder(tmp_path / "checkout")
    for name in ("examples", "site_scons"):
        shutil.copytree(
            REPOSITORY / name, folder / name, ignore=shutil.ignore_patterns("build", ".cartbuild")
        )
    shutil.copy(REPOSITORY / "SConstruct", folder.root)
    return folder


@needs("cc")
def test_the_firmware_reads_its_cart_and_relinks_when_an_asset_changes(checkout):
    assert checkout.scons("-j2").err == ""
    assert checkout.run(checkout / "build/firmware/firmware").out.endswith("inside the cart.\n")
    for target in (".", "build/firmware/firmware"):
        assert checkout.scons(target).out == f"scons: `{target}' is up to date.\n"
    checkout.write("examples/firmware/cart/res/greeting.txt", "Changed")
    checkout.scons()
    assert checkout.run(checkout / "build/firmware/firmware").out.endswith("Changed")


def test_without_a_c_compiler_the_firmware_is_skipped(checkout):
    assert "Skipping examples/firmware" in checkout.scons(env={"PATH": str(TOOLS)}).out
    assert (checkout / "build/hello/cart.bin").exists()


def test_the_board_check_is_readable_where_numbers_do_not_print(checkout):
    # As newlib-nano prints them.
    script = checkout / "examples/board-check/script/main.lua"
    text = script.read_text().replace('"" .. 1234', '"ld"').replace("tostring(1.5)", r'"\255\1"')
    script.write_text(text)
    steps = [
        "wait 2100",
        'tap "Try a float"',
        'expect exact text "Integers DO NOT print: ld in place of 1234"',
        'expect exact text "Floats DO NOT print: ?? in place of 1.5"',
        'expect text "100 frames a second"',
    ]
    checkout.write("broken.scenario", "\n".join(steps))
    assert checkout.cartbuild("test", "examples/board-check", "broken.scenario").warnings == []
