"""Whatever goes wrong, the image on disk is a whole one and the next build repairs the rest."""

import os
import random
import shutil
import signal
import stat
import sys
import time

import pytest

from tests.support import (
    CART,
    LUAC,
    PREAMBLE,
    file_size_limit,
    needs,
    png,
    posix_only,
    run,
    snapshot,
    wait_until,
)

COMMANDS = [("cartbuild", "build"), ("scons", "-Q", "-j2")]
either_route = pytest.mark.parametrize("command", COMMANDS, ids=["cartbuild", "scons"])


def clean_build(project, *arguments):
    clean = project.root.parent / "clean"
    shutil.rmtree(clean, ignore_errors=True)
    project.build("-o", clean / "cart.bin", *arguments)
    return clean


def assert_repaired(project, command=COMMANDS[0]):
    project.run(*command)
    clean = clean_build(project)
    assert snapshot(project / "build") == snapshot(clean)
    assert list(snapshot(project / "build", state=True)) == list(snapshot(clean, state=True))


@either_route
@pytest.mark.parametrize("number", [signal.SIGINT, getattr(signal, "SIGKILL", None)])
@posix_only
def test_a_signal_at_any_moment(project, command, number):
    rng, statuses = random.Random(3), set()
    project.write("res/big.bin", bytes(8 << 20))
    old = project.built().image
    for attempt in range(5):
        for picture in range(6):
            project.write(f"res/{picture}.png", png((attempt, picture, 0, 255), (400, 400)))
        process = project.start(*command)
        for _ in range(1 + attempt * 3 // 2):  # the last waits for the link to begin
            process.stdout.readline()
        time.sleep(rng.random() * 0.004 * attempt)
        process.send_signal(number)
        assert b"Traceback" not in process.communicate()[0]
        statuses.add(process.returncode)
        left = project.out.read_bytes()
        project.run(*command)
        assert left in (old, project.out.read_bytes())
        old = project.out.read_bytes()
    assert statuses != {0}
    assert_repaired(project, command)


@posix_only
def test_a_kill_before_each_rename_then_the_edit_undone(project):
    die = """
import os, sys
left = int(ARGUMENTS.get("renames", -1))
def hook(event, arguments):
    global left
    if event == "os.rename":
        left -= 1
        if left == -1:
            os.kill(os.getpid(), 9)
sys.addaudithook(hook)
"""
    project.write("SConstruct", die + PREAMBLE + CART)
    original, old = (project / "res/a.png").read_bytes(), project.built().image
    project.write("res/a.png", png())
    new = (clean_build(project) / "cart.bin").read_bytes()
    # The intermediate; the image and the lock, beside and then in place; the receipt; the hashes.
    for renames in range(7):
        project.write("res/a.png", png())
        project.scons(f"renames={renames}", status=-9)
        assert project.out.read_bytes() == (old if renames < 4 else new)
        project.write("res/a.png", original)
        assert_repaired(project)


@either_route
@pytest.mark.parametrize("room", [100, 170_000])
@posix_only
def test_a_write_that_fails_as_on_a_full_disk(project, command, room):
    project.build()
    before = snapshot(project / "build")
    project.write("icon.png", png())
    if command[0] == "scons":  # its own signature file must not be what fails
        project.write(
            "SConstruct", f"SConsignFile({os.devnull!r}, __import__('nodb'))\n{PREAMBLE}{CART}"
        )
        project.write("nodb.py", "open = lambda *arguments: {}")
    result = project.run(*command, status=True, **file_size_limit(room))
    assert "build/cart.bin: error: File too large" in result.err
    assert snapshot(project / "build") == before
    assert not list(project.root.rglob("*-tmp"))
    assert_repaired(project, command)


def in_namespace(project, script):
    """Run with mounts of its own, which needs no privilege where user namespaces are allowed."""
    unshare = ["unshare", "--map-root-user", "--mount", "sh", "-ec"]
    if run([*unshare, "mount -t tmpfs none res"], project.root, status=None).status:
        pytest.skip("needs user namespaces")
    return project.run(*unshare, script)


@needs("unshare")
def test_a_disk_that_really_fills_up(project):
    result = in_namespace(
        project,
        """mkdir build; mount -t tmpfs -o size=600k none build
        cartbuild build; cp build/cart.bin good
        head -c 200000 /dev/urandom > res/big.bin
        if cartbuild build; then exit 1; fi
        cmp good build/cart.bin; test -z "$(find build -name '*-tmp')"
        mount -o remount,size=2m build; cartbuild build; cartbuild verify build/cart.bin
        mount -o remount,ro build; echo > res/new; if cartbuild build; then exit 1; fi""",
    )
    assert "build/cart.bin: error: No space left on device; free some space" in result.err
    assert "build/cart.bin: error: Read-only file system" in result.err


@posix_only
def test_an_unwritable_output(project):
    project.build()
    project.write("res/new")
    if os.geteuid() == 0 and not shutil.which("setpriv"):
        pytest.skip("root can write anywhere")
    as_user = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    before = snapshot(project / "build")
    (project / "build").chmod(0o555)
    result = project.run(*as_user, "cartbuild", "build", status=1)
    (project / "build").chmod(0o755)
    assert "build/cart.bin: error: Permission denied" in result.err
    assert snapshot(project / "build") == before
    assert_repaired(project)


@posix_only
def test_outputs_get_ordinary_permissions(project):
    project.build("--header", "build/cart.h", umask=0o027)
    modes = {
        stat.S_IMODE((project / "build" / n).stat().st_mode) for n in snapshot(project / "build")
    }
    assert modes == {0o640}


@pytest.mark.parametrize(
    "arguments",
    [
        ["-o", "pack.json"],
        ["-o", "icon.png"],
        ["-o", "res/data.txt"],
        ["-o", "alias/main.lua"],
        ["--lock", "script/main.lua"],
        ["--lock", "build/cart.bin"],
        ["--header", "res/a.png"],
        ["--embed", "pack.json"],
        ["--depfile", "res/data.txt"],
        ["--embed", "SConstruct"],
        ["--lock", "SConstruct"],
        ["-o", "SConstruct"],
        ["-o", "res"],
        ["-o", "pipe"],
    ],
    ids=" ".join,
)
@posix_only
def test_an_output_never_replaces_an_input_or_a_special_file(project, arguments):
    (project / "alias").symlink_to("script")
    os.mkfifo(project / "pipe")
    project.build()
    for _ in range(2):
        project.refuses(": error: ", arguments=arguments, output=".")
    assert (project / "pipe").is_fifo()


def test_an_output_over_the_entry_is_named_as_the_cause(project):
    project.refuses("is also an input", arguments=["-o", "script/main.lua"], output="script")


@pytest.mark.parametrize("undone", [False, True])
def test_a_source_that_changes_while_it_is_converted(project, undone):
    script = str(project / "script/main.lua")
    meddle = f"if os.path.exists({script!r} + '~'): open({script!r}, 'w').write('answer = 43')"
    project.write_compiler(before=meddle)
    project.build(*LUAC)
    project.write("script/main.lua", "answer = 44")
    trigger = project.write("script/main.lua~")
    project.refuses("script/main.lua: error: changed while the build", arguments=LUAC)
    trigger.unlink()
    if undone:
        project.write("script/main.lua", "answer = 44")
    assert project.built(*LUAC).boot()[b"answer"] == (44 if undone else 43)


def test_a_raw_file_that_changes_while_it_is_copied(project):
    meddle = """
import sys
def hook(event, arguments):
    if event == "open" and str(arguments[0]).endswith("0.cartbuild-tmp"):
        open("res/data.txt", "w").write("late")
sys.addaudithook(hook)
"""
    old = project.built().image
    project.write("res/data.txt", "soon")
    project.write("SConstruct", meddle + PREAMBLE + CART)
    assert "res/data.txt: error: changed while" in project.scons(status=2).err
    assert project.cart.image == old
    assert project.built().files["res/data.txt"].content == b"late"


def test_a_second_build_waits_for_the_first(project):
    gate = project / "gate"
    project.write_compiler(
        before=f"import time\nwhile not os.path.exists({str(gate)!r}): time.sleep(0.01)"
    )
    first = project.start("cartbuild", "build", *LUAC, "--meta", "version=first")
    try:
        wait_until((project / "luac.log").exists)
        second = project.start(sys.executable, "-m", "cartbuild", "build")
        assert second.stdout.readline().startswith(b"Waiting for another build")
        project.write("res/late.txt")
    finally:
        gate.touch()
    for process in (first, second):
        process.communicate()
    assert (first.returncode, second.returncode) == (0, 0)
    assert project.cart.manifest[4] == b"1.0" and "res/late.txt" in project.cart.files
    assert_repaired(project)


def test_many_builds_at_once(project):
    processes = [project.start("cartbuild", "build", f"--meta=version={n}") for n in range(5)]
    for process in processes:
        process.communicate()
    assert [process.returncode for process in processes] == [0] * 5
    project.cartbuild("verify", "build/cart.bin")


def hold(project, name):
    mutex = project.write(f"build/.cartbuild/{name}/mutex", "").open()
    if os.name == "nt":
        import msvcrt

        msvcrt.locking(mutex.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(mutex, fcntl.LOCK_EX)
    return mutex


@either_route
@posix_only
def test_ctrl_c_ends_a_wait(project, command):
    with hold(project, "cart.bin"):
        process = project.start(*command)
        assert process.stdout.readline().startswith(b"Waiting")
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.communicate(timeout=30)[0]
        assert process.returncode != 0


def test_a_build_holds_no_cart_while_it_waits_for_another(project):
    project.sconstruct(CART + 'env.Cartridge("build/z.cart.bin")')
    with hold(project, "z.cart.bin"):
        process = project.start("scons", "-Q", "-j4")
        assert any(line.startswith(b"Waiting") for line in process.stdout)
        assert "cart.bin is up to date" in project.build().said.splitlines()[0]
    process.communicate(timeout=30)
    assert (project / "build/z.cart.bin").read_bytes() == project.cart.image
