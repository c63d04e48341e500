import pytest

from cartbuild.core.read.fields import Field
from cartbuild.core.report.diagnostics import CartbuildError


def missing(name, siblings, read_before=()):
    document = Field(dict.fromkeys(siblings, "x"), "file.json")
    for each in read_before:
        document[each].text()
    document[name].text()
    (mistake,) = document.diagnostics
    return mistake.message


@pytest.mark.parametrize("typed", ["app_di", "appId", "APP-ID", "ap_id", "app_ids", "app_if"])
def test_a_missing_key_points_at_its_misspelling(typed):
    assert f'where it says "{typed}"' in missing("app_id", ["app_mode", typed])


@pytest.mark.parametrize(
    ("name", "valid"),
    [
        ("app_id", "app_mode"),
        ("app_mode", "app_id"),
        ("asset_id", "asset_name"),
        ("title", "title_zh"),
        ("title", "tile_size"),
        ("palettes", "palette_authored"),
        ("x", "y"),
    ],
)
def test_but_not_at_another_valid_key(name, valid):
    assert missing(name, [valid]) == "is required, and must be a string"


def test_nor_at_a_key_that_has_been_read():
    assert missing("layer1", ["layer0"], ["layer0"]) == "is required, and must be a string"


def read(value, method, *arguments, **options):
    """What a method returns for the value of "key", and its error, if any."""
    document = Field({"key": value}, "file.json")
    result = getattr(document["key"], method)(*arguments, **options)
    assert all(each.key == "/key" for each in document.diagnostics)
    return result, "".join(each.message for each in document.diagnostics)


@pytest.mark.parametrize(
    ("call", "result"),
    [
        (("é", "text", None, 2), "é"),
        ((" ", "text", "default"), " "),
        ((None, "text", "default"), "default"),
        (("a\\b", "path"), "a/b"),
        (("./a//b/", "relative_path"), "a/b"),
        ((".", "relative_path"), ""),
        ((False, "boolean", True), False),
        ((None, "boolean", True), True),
        ((1, "integer", 1, 3), 1),
        ((3.0, "integer", 1, 3), 3),
        ((None, "integer", 1, 3, 2), 2),
        (("b", "choice", ["a", "b"]), "b"),
        (("B", "choice", ["a", "b"], None, True), "b"),
        (("", "choice", ["a", "b"], "b"), "b"),
        ((None, "members", False), {}),
        ((None, "items", False), []),
    ],
)
def test_a_good_value(call, result):
    assert read(*call) == (result, "")


@pytest.mark.parametrize(
    ("call", "result", "message"),
    [
        (("éa", "text", "d", 2), "d", "is 3 bytes in UTF-8, over the limit of 2; shorten it"),
        ((" ", "text"), "", "must not be empty"),
        (({}, "text", "d"), "d", "must be a string, not an object"),
        (([], "members"), {}, "must be an object, not an array"),
        (("ab", "items"), [], 'must be an array, not "ab"'),
        ((1, "boolean"), False, "must be true or false, not 1"),
        ((None, "boolean"), False, "is required, and must be true or false"),
        ((None, "integer", 1, 3), 1, "is required, and must be a whole number"),
        ((True, "integer", 1, 3), 1, "must be a whole number, not true"),
        ((1.5, "integer", 1, 3, 2), 2, "must be a whole number, not 1.5"),
        ((0, "integer", 1, 3000), 1, "must be from 1 to 3,000, not 0"),
        ((2, "integer", 1, 1), 1, "must be 1, not 2"),
        (("", "choice", ["a", "b", "c"]), "a", 'must be "a", "b" or "c", not ""'),
        (("ONE", "choice", ["one"]), "one", 'must be "one", not "ONE"'),
        (("A", "choice", ["a", "b"], "b"), "b", 'must be "a" or "b", not "A" (did you mean "a"?)'),
    ],
)
def test_a_wrong_value_gives_an_error_and_something_harmless(call, result, message):
    assert read(*call) == (result, message)


@pytest.mark.parametrize(
    ("value", "words"),
    [("\0", "a NUL"), ("\ud800", "surrogate"), ("a\tb", "not a usable"), ("C:\\a", "is absolute")],
)
def test_a_wrong_path(value, words):
    assert words in read(value, "relative_path")[1]


def test_one_mistake_gives_one_error_and_finish_raises_them_all():
    document = Field({"a/~b": 1, "c": [2]}, "file.json")
    document["a/~b"].object()["inner"].text()
    document["c"].items()[0].text()
    with pytest.raises(CartbuildError) as raised:
        document.finish()
    assert [each.key for each in raised.value.diagnostics] == ["/a~1~0b", "/c/0"]


def test_an_error_in_the_root_has_no_key():
    (mistake,) = Field(None, "file.json").object(required=False).diagnostics
    assert (mistake.key, mistake.message) == (None, "must be an object, not null")


def test_warnings_and_notes_are_returned_by_finish():
    document = Field({"siz": 1, "size": 1, "tga": 1, "other": 1}, "f")
    document["size"].warn("lz4", "one")
    document["tag"].remark("two")
    document.note_misspelt_keys()
    ignored = "is not a known key, so it is ignored"
    assert list(map(str, document.finish())) == [
        "f: warning: /size: one [lz4]",
        "f: note: /tag: two",
        f'f: note: /siz: {ignored} (did you mean "size"?) [unknown-key]',
        f'f: note: /tga: {ignored} (did you mean "tag"?) [unknown-key]',
    ]


def test_a_short_key_is_misspelt_only_by_its_case():
    assert 'where it says "ID"' in missing("id", ["ip", "ID"])
