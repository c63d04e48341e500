import pytest

from cartbuild.core.link.lockfile import LOCK_START, encode_lock, read_lock
from cartbuild.core.report.diagnostics import CartbuildError

LOCK = """{
  "format": "CARTBUILD_LOCK",
  "lock_version": 1,
  "target": "xhgc",
  "object": {
    "图": [1, 2],
    "b": null
  },
  "list": [
    {"a": 1},
    2
  ],
  "no_items": [],
  "no_members": {}
}
""".encode()


def test_each_item_has_a_line(tmp_path):
    body = {"object": {"图": [1, 2], "b": None}, "list": [{"a": 1}, 2]}
    assert encode_lock("xhgc", {**body, "no_items": [], "no_members": {}}) == LOCK
    assert LOCK.startswith(LOCK_START)
    (tmp_path / "lock").write_bytes(LOCK)
    assert read_lock(str(tmp_path / "lock"), "xhgc")["list"].value == body["list"]


@pytest.mark.parametrize(
    ("content", "key", "words"),
    [
        (b"{}", "/format", "is required"),
        (LOCK.replace(b'version": 1', b'version": 2'), "/lock_version", "a newer cartbuild"),
        (LOCK.replace(b"xhgc", b"awtk"), "/target", 'must be "xhgc"'),
    ],
    ids=["format", "version", "target"],
)
def test_another_kind_of_lock_gets_one_error(tmp_path, content, key, words):
    (tmp_path / "lock").write_bytes(content)
    with pytest.raises(CartbuildError, match=words) as raised:
        read_lock(str(tmp_path / "lock"), "xhgc")
    assert [each.key for each in raised.value.diagnostics] == [key]
