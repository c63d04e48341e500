import os

from cartbuild.core.state import fingerprints
from cartbuild.core.state.fingerprints import Fingerprints, fingerprint
from tests.support import posix_only, wait_until


@posix_only
def test_a_file_that_changed_just_before_it_was_hashed_is_hashed_again(tmp_path, monkeypatch):
    """Two saves within one tick of the kernel's clock leave a file the same times."""
    path = tmp_path / "a.txt"
    path.write_text("one")
    key = fingerprints.stat_key(path)
    key[2] |= 1  # a fine ctime
    monkeypatch.setattr(fingerprints, "stat_key", lambda path: key)
    monkeypatch.setattr(fingerprints.time, "time_ns", lambda: key[2] + 1_000_000)
    first = Fingerprints(str(tmp_path))
    first.of(str(path))
    first.save()
    path.write_text("two")
    assert Fingerprints(str(tmp_path)).of(str(path)) == fingerprint([b"two"])


@posix_only
def test_a_new_hard_link_is_no_change_but_an_edit_is(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("one")
    known, before = Fingerprints(str(tmp_path)), path.stat()
    taken = known.of(str(path))

    def link_again():
        (tmp_path / "duplicate").unlink(missing_ok=True)
        os.link(path, tmp_path / "duplicate")
        return path.stat().st_ctime_ns != before.st_ctime_ns

    wait_until(link_again)
    assert known.still_is(str(path), taken)
    path.write_text("two")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert not known.still_is(str(path), taken)


@posix_only
def test_a_hash_that_is_taken_over_is_trusted_only_as_far_as_it_was(tmp_path, monkeypatch):
    path = str(tmp_path / "a.txt")
    (tmp_path / "a.txt").write_text("one")
    for is_trusted in (False, True):
        monkeypatch.setattr(fingerprints, "is_trustworthy", lambda *_, answer=is_trusted: answer)
        maker, reader = Fingerprints(str(tmp_path)), Fingerprints(str(tmp_path))
        reader.adopt(maker, path)
        maker.of(path)
        reader.adopt(maker, path)
        assert bool(reader.trusted_stamps([path])) == is_trusted


def test_a_forgotten_file_is_read_again_whatever_its_stamp(tmp_path, monkeypatch):
    path = str(tmp_path / "a.txt")
    monkeypatch.setattr(fingerprints, "stat_key", lambda path: [3, 1, 1, 1, 1])
    monkeypatch.setattr(fingerprints, "is_trustworthy", lambda *arguments: True)
    (tmp_path / "a.txt").write_text("one")
    first = Fingerprints(str(tmp_path))
    first.of(path)
    first.save()
    (tmp_path / "a.txt").write_text("two")
    second = Fingerprints(str(tmp_path))
    assert second.of(path) == fingerprint([b"one"])
    second.forget(path)
    assert second.of(path) == fingerprint([b"two"])
