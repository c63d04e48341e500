import pytest

from tests.support import run_here, snapshot, stamps


@pytest.fixture
def here(project, monkeypatch):
    project.save()
    monkeypatch.chdir(project.root)
    return project


@pytest.mark.parametrize(
    "options",
    [["--strip-sources"], ["--meta", "version=9"], ["--lock", "a.lock.json"], ["--header", "a.h"]],
)
def test_a_cart_built_with_other_options_is_left_alone(here, options):
    run_here("build", status=0)
    run_here("build", *options, status=0)
    here.write("script/main.lua", 'print("two")')
    here.write("tests/a.scenario", 'wait 50\nexpect log "two"\n')
    before = snapshot(here.root)
    assert (
        "cart.bin: note: was built with other" in run_here("test", "tests/a.scenario", status=0).err
    )
    assert snapshot(here.root) == before


def test_the_same_options_share_the_output_and_clean_takes_the_spare(here):
    options = ["--meta", "version=9", "-o", "out/a.bin"]
    run_here("test", *options, status=0)
    before = stamps(here.root)
    assert "is up to date" in run_here("build", *options, status=0).out
    assert stamps(here.root) == before
    here.write("out/a.bin", signed := (here / "out/a.bin").read_bytes() + b"signature")
    run_here("test", *options, status=0)
    assert (here / "out/a.bin").read_bytes() == signed
    run_here("clean", *options, status=0)
    assert not list((here / "out").iterdir())


def test_an_scons_build_is_shared_unless_it_differs(here):
    here.scons()
    assert run_here("test", status=0).err == ""
    here.sconstruct('env.Cartridge("build/cart.bin", "pack.json", strip_sources=True)')
    here.scons()
    before = stamps(here.root)
    run_here("test", status=0)
    assert stamps(here.root) == before
