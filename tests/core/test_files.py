import errno
import os

import pytest

from cartbuild.core import files
from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.core.state.receipt import output_folder, spare_folder, state_of
from tests.support import posix_only


def test_reading_a_part_of_a_file_and_up_to_a_limit(tmp_path):
    path = tmp_path / "a"
    path.write_bytes(b"0123456789")
    assert b"".join(files.read_chunks(str(path), 2, 3)) == b"234"
    assert b"".join(files.read_chunks(str(path), 8, 5)) == b"89"
    assert files.read_limited(str(path), "a", 10) == b"0123456789"
    with pytest.raises(CartbuildError, match="is 10 B, over the limit of 9 B"):
        files.read_limited(str(path), "a", 9)
    assert files.starts_with(str(path), b"01") and not files.starts_with(str(tmp_path), b"")


@posix_only
def test_a_fifo_is_refused_and_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(OSError, match="is not a regular file"):
        files.open_regular(str(tmp_path / "pipe"))


def test_a_path_is_shown_short_only_near_the_current_folder(tmp_path, monkeypatch):
    (tmp_path / "a/b").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "a/b")
    shown = [files.shown(str(tmp_path / name)) for name in ("a/b/x", "a/x", "x")]
    assert shown == ["x", os.path.join("..", "x"), str(tmp_path / "x")]


def test_a_system_error_names_its_file_and_gives_advice(tmp_path):
    (found,) = files.describe(OSError(errno.ENOSPC, "Full"), str(tmp_path))
    assert (found.file, found.message) == (str(tmp_path), "Full; free some space and try again")
    (found,) = files.describe(
        OSError(errno.EIO, "Bad", "old", None, str(tmp_path / "new")), "other"
    )
    assert (found.file, found.message) == (str(tmp_path / "new"), "Bad")


@posix_only
def test_replacing_a_file_follows_no_link_and_leaves_no_temporary_file(tmp_path):
    (tmp_path / "mine").write_text("mine")
    os.symlink("mine", files.temporary_beside(str(tmp_path / "a")))
    files.replace_file(str(tmp_path / "a"), [b"new"])
    (tmp_path / "folder").mkdir()
    with pytest.raises(OSError):
        files.replace_file(str(tmp_path / "folder"), [b"new"])
    assert sorted(os.listdir(tmp_path)) == ["a", "folder", "mine"]
    assert (tmp_path / "mine").read_text() == "mine"


def test_a_spare_cart_stands_for_the_output(tmp_path):
    cart = str(tmp_path / "cart.bin")
    spare = os.path.join(spare_folder(state_of(cart)), "cart.bin")
    assert output_folder(cart) == output_folder(spare) == str(tmp_path)
