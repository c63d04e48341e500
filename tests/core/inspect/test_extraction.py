import pytest

from cartbuild.core.inspect.cart import Member
from cartbuild.core.inspect.extraction import extract_members
from cartbuild.core.report.diagnostics import CartbuildError
from tests.support import posix_only, snapshot


def members(*names):
    return [Member(name, [name.encode()].copy) for name in names]


def test_two_new_names_never_clash_with_each_other_or_with_the_carts(tmp_path):
    given = members("a/b", "a//b", "a/./b", "a/B-2")
    names, notes = extract_members(given, str(tmp_path), force=False)
    assert len(notes) == 2
    assert [(tmp_path / name).read_bytes() for name in names] == [
        b"a/b",
        b"a//b",
        b"a/./b",
        b"a/B-2",
    ]


@pytest.mark.parametrize("name", ["../x", "nul\0"])
def test_a_bad_name_is_refused_before_anything_is_made(tmp_path, name):
    with pytest.raises(CartbuildError, match="outside this folder"):
        extract_members(members("good", name), str(tmp_path / "out"), force=True)
    assert list(tmp_path.iterdir()) == []


@posix_only
def test_a_new_name_may_not_lead_outside_either(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "mine").write_text("mine")
    (tmp_path / "out/b-2").symlink_to("../mine")
    with pytest.raises(CartbuildError, match='"b-2" would land outside'):
        extract_members(members("b", "b/c"), str(tmp_path / "out"), force=True)
    assert snapshot(tmp_path)["mine"] == b"mine"
