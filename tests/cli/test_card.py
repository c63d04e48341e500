"""What reaches the card, and what `clean` takes, when files change behind our back."""

import contextlib
import errno
import io
import os
import time

import pytest

from cartbuild.cli import card as card_cli
from cartbuild.cli.main import _parser, main
from cartbuild.cli.requests import read_requests
from cartbuild.xhgc.card import deploy, report, update
from tests.support import run_here, snapshot


@pytest.fixture
def job(project, monkeypatch):
    monkeypatch.chdir(project.root)
    project.pack["hash"] = {"image_crc32": True}
    project.save()
    run_here("build", status=0)
    return read_requests(_parser().parse_args(["build"]))[0].job


@pytest.fixture
def card(tmp_path):
    (tmp_path / "card").mkdir()
    return tmp_path / "card/cart.bin"


def test_watch_does_not_give_a_card_an_image_that_was_damaged(project, job, card, capsys):
    watched = card_cli.WatchedCard(str(card), patch=False)
    assert watched.after_build(job)
    project.out.write_bytes(project.out.read_bytes()[:-1] + b"?")
    card.unlink()
    assert watched.at_tick() is None and not card.exists()
    assert "has changed since it was built" in capsys.readouterr().err


def test_a_full_card_that_is_swapped_is_tried_at_once(project, job, card, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(card_cli, "_FIRST_RETRY_SECONDS", 600)
    watched = card_cli.WatchedCard(str(card), patch=False)
    with monkeypatch.context() as patches:
        patches.setattr(deploy, "_sync", full)
        assert watched.after_build(job) is None
    assert watched.at_tick() is None
    card.parent.rename(card.parent.with_name("small"))
    card.parent.mkdir()
    assert watched.at_tick() and card.read_bytes() == project.out.read_bytes()


def test_a_failed_deploy_has_the_last_word(job):
    said = io.StringIO()
    with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
        assert main(["build", "--deploy", "nowhere"]) == 1
    assert said.getvalue().splitlines()[-1].startswith("nowhere: error: is not there")


def test_a_patch_that_was_cut_short_verifies_with_no_slot_crcs(project, job, card):
    card.write_bytes(project.out.read_bytes() + b"half a patch")
    assert run_here("verify", card, status=0).warnings == ["image-crc"]


def test_clean_spares_files_without_our_mark(project, job):
    run_here("build", "--header", "gen/cart.h", status=0)
    project.write("gen/cart.h", "/* mine now */")
    project.write("gen/empty.c", "")
    cleaned = run_here("clean", "--header", "gen/cart.h", "--embed", "gen/empty.c", status=0)
    assert snapshot(project / "gen") == {"cart.h": b"/* mine now */", "empty.c": b""}
    assert "cart.h: note: was edited" in cleaned.err and not project.out.exists()


def test_two_watchers_of_one_card_settle(project, job, card, capsys):
    run_here("build", "-o", "other/cart.bin", "--meta", "version=2", status=0)
    other = read_requests(_parser().parse_args(["build", "-o", "other/cart.bin"]))[0].job
    watchers = [card_cli.WatchedCard(str(card), patch=True) for _ in range(2)]
    assert watchers[0].after_build(job) and watchers[1].after_build(other)
    copies = [bool(watcher.at_tick()) for _ in range(5) for watcher in watchers]
    assert not any(copies[2:]) and "keeps putting its cart here" in capsys.readouterr().err


def test_deploy_takes_a_finished_cart_and_refuses_a_damaged_one(project, job, card):
    assert run_here("deploy", project.out, card.parent, "--json").json["deployed"]
    assert "is up to date" in run_here("deploy", project.out, card.parent, status=0).out
    good = project.out.read_bytes()
    project.out.write_bytes(good[:5000] + b"?" + good[5001:])
    assert "the CRC of" in project.cartbuild("deploy", project.out, card.parent, status=1).err
    assert "is a folder" in project.cartbuild("deploy", ".", card.parent, status=1).err
    assert card.read_bytes() == good


def test_deploy_reports_in_json_whatever_happens(project, job, card):
    done = run_here("deploy", project.out, card.parent, "--json", status=0).json
    assert done["card"] == {
        "mounted": False,
        "written": project.out.stat().st_size,
        "patched": False,
    }
    failed = run_here("deploy", project.out, "nowhere", "--json", status=1).json
    assert (failed["ok"], failed["deployed"], len(failed["diagnostics"])) == (False, False, 1)


def test_deploy_prints_its_notes(project, job, card):
    run_here("build", "-o", "other/cart.bin", "--meta", "title=Other", "--deploy", card.parent)
    assert "old title" in run_here("deploy", project.out, card.parent, status=0).err


def test_watch_retries_at_growing_pauses_and_reports_the_problem_once(
    job, card, monkeypatch, capsys
):
    def fail(descriptor):
        tries.append(now)
        raise OSError(errno.EIO, "Input/output error")

    tries, now = [], 0
    monkeypatch.setattr(time, "monotonic", lambda: now)
    monkeypatch.setattr(deploy, "_sync", fail)
    watched = card_cli.WatchedCard(str(card), patch=False)
    assert watched.at_tick() is None and watched.after_build(job) is None
    while (now := now + 1) <= 130:
        watched.at_tick()
    assert tries == [0, 1, 3, 7, 15, 31, 63, 123]
    assert capsys.readouterr().err.count("Input/output error") == 1
    assert watched.after_build(job) is None and "Input/output error" in capsys.readouterr().err


def test_watch_names_the_card_and_suggests_patch_only_once(job, card, monkeypatch):
    monkeypatch.setattr(update, "SLOW_SECONDS", 0)
    monkeypatch.setattr(os.path, "ismount", lambda path: True)
    watched = card_cli.WatchedCard(str(card), patch=False)
    first = watched.after_build(job)
    assert first.startswith("copied to the card (") and "--patch" in first
    assert watched.after_build(job) is None
    card.unlink()
    again = watched.at_tick()
    assert "cart.bin (" in again and "--patch" not in again


def test_watch_says_when_a_card_comes_back_with_the_right_cart(job, card):
    watched = card_cli.WatchedCard(str(card), patch=False)
    watched.after_build(job)
    away = card.parent.rename(card.parent.with_name("away"))
    assert watched.at_tick() is None
    away.rename(card.parent)
    assert "is up to date" in watched.at_tick()


@pytest.mark.parametrize("is_saved", [True, False])
def test_a_cart_that_keeps_coming_back_stays_until_a_save_or_a_new_card(
    job, card, capsys, is_saved
):
    def is_replaced():
        card.write_bytes(b"another cart")
        return bool(watched.at_tick())

    watched = card_cli.WatchedCard(str(card), patch=False)
    watched.after_build(job)
    assert [is_replaced() for _ in range(3)] == [True, False, False]
    assert capsys.readouterr().err.count("keeps putting") == 1
    card.unlink()
    assert watched.after_build(job) if is_saved else watched.at_tick()
    assert is_replaced()


def test_progress_is_not_mixed_into_json(project, job, card, monkeypatch):
    monkeypatch.setattr(report, "SLOW_SECONDS", 0)
    project.write("res/big.bin", bytes(1 << 20))
    assert project.build("--deploy", card.parent, "--json").json["deployed"]


def test_watch_does_not_read_a_card_that_has_not_changed(job, card, monkeypatch):
    watched = card_cli.WatchedCard(str(card), patch=False)
    watched.after_build(job)
    monkeypatch.setattr(card_cli, "header_on_card", lambda path: pytest.fail("read the card"))
    assert watched.at_tick() is None
