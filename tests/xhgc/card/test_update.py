"""`--deploy` and `--patch`. A card is a folder; `fat` takes away what FAT does not record."""

import errno
import os
import random
import shutil
import zlib
from itertools import pairwise

import pytest

from cartbuild.cli import card as card_cli
from cartbuild.cli.main import _parser
from cartbuild.cli.requests import read_requests
from cartbuild.xhgc.card import deploy, patch, report
from cartbuild.xhgc.card import update as cards
from tests.device import DATA, ENTRY, ICON, IMAGE_CRC, INDEX, MANF, Cart
from tests.support import png, posix_only, run_here, snapshot

ALL_CRCS = {"per_chunk_crc32": True, "per_file_crc32": True, "image_crc32": True}


class Cut(BaseException):
    """The card is pulled, or the process is killed."""


@pytest.fixture
def card(project, monkeypatch):
    monkeypatch.chdir(project.root)
    monkeypatch.setattr(deploy, "_sync", lambda descriptor: None)  # for speed alone
    project.write("res/big.bin", random.Random(0).randbytes(200_000))
    (project.root.parent / "card").mkdir()
    return project.root.parent / "card/cart.bin"


@pytest.fixture
def fat(monkeypatch):
    def stat_key(path):
        status = os.stat(path)
        return [status.st_size, status.st_mtime_ns // 2_000_000_000 * 2_000_000_000, 0, 0, 0]

    monkeypatch.setattr(deploy, "stat_key", stat_key)
    monkeypatch.setattr(cards, "stat_key", stat_key)


def content(image):
    """All that the device can see. Reading it checks every slot's and every file's CRC."""
    cart = Cart(image)
    files = {name: file._replace(offset=0) for name, file in cart.files.items()}
    crcs = [bool(crc) for _, _, crc in cart.slots[:DATA]]
    return image[:0xF00], [cart.segment(n) for n in (ICON, MANF, ENTRY)], files, crcs


def deployed(project, *flags, to="../card", output="build/cart.bin"):
    project.save()
    result = run_here("build", "-o", output, "--deploy", to, "--json", *flags, status=0)
    on_card, built = project / to / "cart.bin", project / output
    assert content(on_card.read_bytes()) == content(built.read_bytes())
    return result.json["card"]


def patched(project, **options):
    return deployed(project, "--patch", **options)


@pytest.mark.windows
@pytest.mark.parametrize("crcs", [{}, ALL_CRCS])
def test_a_patch_writes_only_what_changed(project, card, crcs):
    project.pack["hash"] = crcs
    assert patched(project) == {"mounted": False, "written": 380_928, "patched": False}
    before = card.read_bytes()
    project.write("script/main.lua", "answer = 43 -- longer\n")
    header = 1024 if crcs else 512  # a CRC of the whole image is taken out first
    assert patched(project) == {"mounted": False, "written": 3 * 4096 + header, "patched": True}
    after = card.read_bytes()
    assert (after[:0xE00], after[0x1000 : len(before)]) == (before[:0xE00], before[0x1000:])
    assert Cart(after).boot()[b"answer"] == 43
    assert Cart(after).slots[INDEX][2] == zlib.crc32(Cart(after).segment(INDEX))
    assert bool(Cart(after).slots[IMAGE_CRC][2]) == bool(crcs)
    run_here("verify", "--strict", card, status=0)
    assert "same content" in run_here("diff", card, project.out, status=1).out
    assert run_here("diff", card, project.out, "--json").json["same_content"] is True
    assert patched(project)["written"] == 0
    (project / "res/big.bin").rename(project / "res/renamed.bin")
    assert patched(project)["written"] == 4096 + header  # INDEX alone
    deployed(project)
    assert snapshot(card.parent) == {"cart.bin": project.out.read_bytes()}


def test_a_cart_with_no_files_is_patched_too(project, card):
    project.chunks.remove(project.res)
    deployed(project, "--patch", "--strip-sources")
    project.write("script/main.lua", "answer = 1")
    assert deployed(project, "--patch", "--strip-sources")["patched"]
    run_here("verify", "--strict", card, status=0)


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (lambda p: p.write("icon.png", png()), "the icon changed"),
        (lambda p: p.meta.update(title="Other"), "the header's text changed"),
        (lambda p: p.write("../card/cart.bin", "theirs"), "may not be the one that this project"),
    ],
)
def test_what_cannot_be_patched_is_copied_whole(project, card, edit, reason):
    patched(project)
    edit(project)
    project.save()
    assert reason in run_here("build", "--deploy", "../card", "--patch", status=0).out
    assert card.read_bytes() == project.out.read_bytes()


def test_unused_space_is_bounded(project, card):
    sizes = []
    for number in range(8):
        project.write("res/big.bin", bytes([number]) * 200_000)
        patched(project)
        sizes.append(card.stat().st_size - project.out.stat().st_size)
    assert [size // 200_000 for size in sizes] == [0, 1, 2, 3, 4, 5, 0, 1]
    assert max(sizes) <= 1 << 20


@pytest.mark.parametrize("first", [[], ["--patch"]])
def test_a_changed_cart_is_never_patched_on_fat_with_no_crcs(project, card, fat, first):
    project.pack["hash"] = {}
    deployed(project, *first)
    card.write_bytes(card.read_bytes().replace(b"data\0\0", b"dada\0\0"))
    project.write("script/main.lua", "answer = 1")
    assert not patched(project)["patched"]


@posix_only
def test_nor_is_one_whose_date_was_put_back_or_that_is_a_link(project, card):
    deployed(project)
    project.write("script/main.lua", "answer = 1")
    assert patched(project)["patched"]
    status = card.stat()
    while card.stat().st_ctime_ns == status.st_ctime_ns:
        card.write_bytes(card.read_bytes().replace(b"data\0\0", b"dada\0\0"))
        os.utime(card, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert not patched(project)["patched"]
    kept = card.rename(card.with_name("kept.bin"))
    card.symlink_to("kept.bin")
    patched(project)
    before = kept.read_bytes()
    project.write("script/main.lua", "answer = 2")
    assert not patched(project)["patched"] and kept.read_bytes() == before
    assert patched(project, to="build")["written"] == 0


@pytest.mark.windows
def test_a_cut_at_any_step_leaves_the_old_cart_or_the_new(project, card, monkeypatch):
    """Between two syncs, the sectors that were written may reach the card in any order."""
    project.pack["hash"] = ALL_CRCS
    patched(project)
    rng = random.Random(1)
    for answer in (1, 2, 3):  # of an exact copy, of a patched one, and into reused space
        synced = [card.read_bytes()]
        monkeypatch.setattr(deploy, "_sync", lambda _, log=synced: log.append(card.read_bytes()))
        project.write("script/main.lua", f"answer = {answer}")
        project.write("res/a.png", png((answer, 0, 0, 9), (20, 20)))
        assert patched(project)["patched"] and synced[-1] == card.read_bytes()
        old, new, seen = content(synced[0]), content(synced[-1]), []
        for before, after in pairwise(synced):
            sectors = [slice(at, at + 512) for at in range(0, len(after), 512)]
            written = [sector for sector in sectors if before[sector] != after[sector]]
            for order in (written, written[::-1], rng.sample(written, len(written))):
                image = bytearray(before)
                for sector in order:
                    image += b"\xa5" * (sector.start - len(image))
                    image[sector] = after[sector]
                    seen.append(content(bytes(image)))
        assert len(seen) > 12 and all(each in (old, new) for each in seen)
        assert old in seen and seen[-1] == new != old
        for image in synced:
            run_here("verify", "--strict", project.write("../cut.bin", image), status=0)


@pytest.mark.parametrize("seed", [int(os.environ.get("CARTBUILD_SEED", "1"))])
def test_edits_swaps_and_interruptions(project, card, fat, monkeypatch, seed):
    rng, folder = random.Random(seed), card.parent
    spare = folder.with_name("spare")
    spare.mkdir()
    monkeypatch.setattr(patch, "_UNUSED_SPACE_ALLOWED", 0)
    project.pack["hash"] = {}

    def swap():
        folder.rename(folder.with_name("hand"))
        spare.rename(folder)
        folder.with_name("hand").rename(spare)

    def deploy_another_checkout():
        """Its cart has the same size, header and INDEX, unless CRCs are on."""
        mine = (project / "res/data.txt").read_bytes()
        project.write("res/data.txt", rng.randbytes(4))
        patched(project, output="../other/cart.bin")
        project.write("res/data.txt", mine)

    def interrupt():
        old, steps = card.exists() and content(card.read_bytes()), [rng.randrange(3)]
        left = {}

        def sync(descriptor):
            steps[0] -= 1
            if steps[0] < 0:
                left.update({p: (p.read_bytes(), p.stat().st_mtime) for p in folder.iterdir()})
                raise Cut

        project.write("script/main.lua", f"answer = {rng.random()}")
        with monkeypatch.context() as context, pytest.raises(Cut):
            context.setattr(deploy, "_sync", sync)
            patched(project)
        for path, (image, date) in left.items():  # as it was before any tidying up
            path.write_bytes(image)
            os.utime(path, (date, date))
        assert (card.exists() and content(card.read_bytes())) in (old, content(project.cart.image))

    def name():
        return f"res/{rng.choice('uvwxyz')}.bin"

    edits = [
        lambda: project.write("script/main.lua", f"answer = {rng.random()}"),
        lambda: project.write("res/data.txt", rng.randbytes(4)),
        lambda: project.write(name(), rng.randbytes(rng.choice([0, 1, 5000, 40_000]))),
        lambda: project.write(name(), b"the same as another file"),
        lambda: (project / name()).unlink(missing_ok=True),
        lambda: project.write("res/a.png", png(size=rng.choice([(2, 8), (8, 2), (30, 30)]))),
    ]
    others = [
        lambda: project.pack.update(hash={key: rng.random() < 0.3 for key in ALL_CRCS}),
        lambda: project.pack.update(build={"alignment_bytes": rng.choice([512, 4096, 8192])}),
        lambda: project.meta.update(category=rng.choice(["app", "game"])),  # MANF alone
        lambda: project.meta.update(version=rng.choice("12")),
        project.chunks.reverse,
        lambda: deployed(project),
        lambda: shutil.rmtree(project / "build", ignore_errors=True),
    ]
    outcomes = []
    for _ in range(int(os.environ.get("CARTBUILD_STEPS", "40"))):
        for step in rng.choices([edits, others, [swap, deploy_another_checkout, interrupt]], k=2):
            rng.choice(step)()
        rng.choice(edits)()
        outcomes.append(patched(project)["patched"])
        run_here("verify", "--strict", card, status=0)
        assert os.listdir(folder) == ["cart.bin"]
    assert len(outcomes) / 5 < sum(outcomes) < len(outcomes)


def test_a_mount_point_with_nothing_mounted_is_not_written_to(project, card, monkeypatch):
    project.save()
    assert "no card is mounted there" in run_here("build", "--deploy", "../card").out
    card.unlink()
    with monkeypatch.context() as mounted:
        mounted.setattr(os.path, "ismount", lambda path: True)
        assert "no card" not in run_here("build", "--deploy", "../card", status=0).out
    card.unlink()
    assert "nothing mounted" in run_here("build", "--deploy", "../card", status=1).err
    assert not card.exists()


@posix_only
def test_nor_is_one_that_fstab_names(project, card, monkeypatch):
    folder = project.write("../SD card/keep").parent.resolve()
    row = "# a comment\n/dev/sdb1 {}/ vfat noauto 0 0\n".format(str(folder).replace(" ", "\\040"))
    monkeypatch.setattr(deploy, "_FSTAB", project.write("../fstab", row))
    project.save()
    assert "nothing mounted" in run_here("build", "--deploy", folder, status=1).err


def test_a_full_card_is_not_written_to_until_it_has_room(project, card, monkeypatch, capsys):
    project.save()
    run_here("build", status=0)
    job, free = read_requests(_parser().parse_args(["build"]))[0].job, [1024]
    for module in (deploy, card_cli):
        monkeypatch.setattr(module, "free_space", lambda folder: free[0])
    monkeypatch.setattr(os.path, "ismount", lambda path: True)
    watched = card_cli.WatchedCard(str(card), patch=True)
    assert watched.after_build(job) is watched.at_tick() is None
    assert capsys.readouterr().err.count("372 KiB is needed, and 1 KiB is free") == 1
    assert os.listdir(card.parent) == []
    free[0] = 1 << 20
    assert watched.at_tick().startswith("copied to ") and watched.at_tick() is None
    card.write_bytes(b"the cart on another card")
    assert watched.at_tick() and card.read_bytes() == project.out.read_bytes()


def run_out_of_space(descriptor):
    raise OSError(errno.ENOSPC, "No space left on device")


def lose_the_last_byte(descriptor):
    os.lseek(descriptor, -1, os.SEEK_END)
    os.write(descriptor, b"?")


@pytest.mark.parametrize(
    ("fail", "words"), [(run_out_of_space, "No space"), (lose_the_last_byte, "the card did not")]
)
def test_a_patch_that_fails_leaves_the_old_cart(project, card, monkeypatch, fail, words):
    patched(project)
    before = card.read_bytes()
    project.write("script/main.lua", "answer = 1")
    monkeypatch.setattr(deploy, "_sync", fail)
    said = run_here("build", "--deploy", "../card", "--patch", status=1).err
    assert f"cart.bin: error: {words}" in said and card.read_bytes() == before


def test_a_slow_copy_shows_progress_and_mentions_patch(project, card, monkeypatch):
    for module in (cards, report):
        monkeypatch.setattr(module, "SLOW_SECONDS", 0)
    project.write("res/big.bin", bytes(3 << 20))
    project.save()
    said = run_here("build", "--deploy", "../card", status=0).out
    assert ": 31% (1 MiB of 3.2 MiB)" in said and "--patch would write only what changed" in said
    assert "without --deploy" in run_here("build", "--patch", status=1).err


def test_a_cart_with_the_recorded_size_and_date_but_another_header_is_not_patched(
    project, card, fat
):
    patched(project)
    status = card.stat()
    project.write("res/data.txt", "atad")
    project.save()
    run_here("build", "-o", "../other/cart.bin", status=0)
    card.write_bytes((project / "../other/cart.bin").read_bytes())
    os.utime(card, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert card.stat().st_size == status.st_size
    project.write("res/data.txt", "data")
    project.write("script/main.lua", "answer = 1")
    assert not patched(project)["patched"]


def test_script_edits_reuse_space_and_a_picture_edit_leaves_entry_alone(project, card):
    project.write("script/big.lua", f"return '{'x' * 40_000}'")
    project.write("res/big.bin", bytes(900_000))
    patched(project)
    sizes = []
    for answer in range(12):
        project.write("script/main.lua", f"require 'big' answer = {answer}")
        assert patched(project)["patched"]
        sizes.append(card.stat().st_size)
    assert sizes[-1] == sizes[2]
    entry = Cart(card.read_bytes()).slots[ENTRY]
    project.write("res/a.png", png((9, 9, 9, 9)))
    assert patched(project)["written"] < 5000 and Cart(card.read_bytes()).slots[ENTRY] == entry


def test_a_cart_that_is_likely_to_differ_is_not_read_first(project, card, monkeypatch):
    project.pack["hash"] = {}  # so the two carts have one header
    deployed(project)
    project.write("res/data.txt", "atad")
    monkeypatch.setattr(deploy, "holds_copy", lambda *paths: pytest.fail("read the card"))
    assert deployed(project)["written"]


def test_a_card_that_takes_no_dates_says_why_it_is_not_patched(project, card, fat, monkeypatch):
    def refuse(*arguments):
        raise PermissionError

    monkeypatch.setattr(os, "utime", refuse)
    project.save()
    assert "date cannot be set" in run_here("build", "--deploy", "../card", "--patch").err


def test_a_new_title_gets_a_note_about_the_launcher(project, card):
    deployed(project)
    project.meta["title"] = "Other"
    project.save()
    assert "still shows the old title" in run_here("build", "--deploy", "../card").err
