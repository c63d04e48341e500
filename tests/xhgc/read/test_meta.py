import pytest

from cartbuild.core.read.fields import Field
from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.xhgc.read.meta import read_meta, read_overrides

REQUIRED = {"title": "T", "version": "1", "cart_id": "0x00000000000000aB", "entry": "a.lua"}


def read(keys, overrides=()):
    document = Field({"meta": REQUIRED | keys}, "pack.json")
    meta = read_meta(document["meta"], read_overrides(dict(overrides)))
    return meta, {each.key: each.message for each in document.diagnostics}


def test_overrides_get_dotted_keys():
    given = {"author": {"name": "n"}, "description": "d", "tags": ("a", "b")}
    flat = {"author.name": "n", "description.default": "d", "tags": ["a", "b"]}
    assert read_overrides(given) == flat
    with pytest.raises(CartbuildError, match="the fields are title"):
        read_overrides({"?": 1})


@pytest.mark.parametrize("author", ["me", {"name": "me", "contact": "old"}])
def test_an_override_of_one_member_keeps_the_other(author):
    meta, errors = read({"author": author}, {"author.contact": "new"})
    assert (meta.author_name, meta.author_contact, meta.cart_id, errors) == ("me", "new", 171, {})


def test_only_an_error_in_an_override_says_so():
    _, errors = read({"title_zh": 1}, {"title": "", "tags": ["a\nb"]})
    marked = {key: "meta override" in message for key, message in errors.items()}
    assert marked == {"/meta/title": True, "/meta/title_zh": False, "/meta/tags/0": True}


def test_values_at_their_limits():
    meta, errors = read({"entry": "e\u0301" * 64, "tags": ["x" * 65_533, "", "y"]})
    assert (meta.entry, meta.tags, errors) == ("é" * 64, "x" * 65_533 + "\ny", {})
    meta, errors = read({"entry": "x" * 129})
    assert (meta.entry, list(errors)) == ("", ["/meta/entry"])
