import json

import pytest

from cartbuild.core.read.jsonfile import locate, parse_json, parse_json_prefix
from cartbuild.core.report.diagnostics import CartbuildError


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_any_unicode_encoding_and_crlf_give_the_same_image(project, encoding):
    project.meta["title"] = '中 // not a comment, ] "'
    plain = project.built().image
    text = json.dumps(project.pack, indent=2, ensure_ascii=False).replace("\n", "\r\n")
    project.write_raw_pack(text.encode(encoding))
    project.build("-o", "other/cart.bin")
    assert (project / "other/cart.bin").read_bytes() == plain


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        ('{\n"title": "你好"}'.encode("gbk"), 2, "GBK?); save the file as UTF-8"),
        ('{\n\n// note\n"a": 1}', 3, "does not allow comments"),
        ('{"a": 1 /* note */}', 1, "does not allow comments"),
        ('{"a": [1,\n2,\n]}', 2, "trailing comma"),
        ('{"a": 1,\n"b": {"a": 1},\n"\\u0061": 2}', 3, 'duplicate key "a" (first on line 1)'),
        ('{\n"a": "res\\icon.png"}', 2, "write paths with /"),
        ("{\n'a': 1}", 2, "straight double quotes"),
        ("{\n“a”: 1}", 2, "straight double quotes"),
        ('{"a": 1\n"b": 2, // later\n}', 2, "expecting ','"),
        ('{"a": 1\r\r', 3, "ends too early"),
        ('{"a": -Infinity}', 1, "not a usable number"),
        ('{"a": ' + "9" * 5000 + "}", 1, "not a usable number"),
        ("[" * 100_000, 1, "more than 64 levels"),
    ],
    ids=range(13),
)
def test_a_mistake_has_its_cause_and_line(project, content, line, words):
    project.write_raw_pack(content)
    project.refuses(f"pack.json:{line}: error: ", words)


@pytest.mark.parametrize(("content", "words"), [("", "is empty"), ("null", "must be an object")])
def test_what_is_no_object(project, content, words):
    project.write_raw_pack(content)
    assert len(project.refuses(words).err.splitlines()) == 1


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (b"[1 x]", "1: error: invalid JSON: expecting ',' delimiter, at \"x\" in column 4"),
        (b'["\t"]', "1: error: invalid JSON: invalid control character, at U+0009 in column 3"),
        (b"[\nNaN]", "2: error: NaN is not a usable number"),
        (b'\n{"a": 1,\n"a": 2}', '3: error: duplicate key "a" (first on line 2); keep one of them'),
        (b'"a": 1', '1: error: invalid JSON: extra data, at ":" in column 4'),
        (b"[" * 65 + b"]" * 65, "1: error: is nested more than 64 levels deep, which is the limit"),
    ],
    ids=range(6),
)
def test_the_whole_message(raw, message):
    with pytest.raises(CartbuildError) as raised:
        parse_json(raw, "f")
    assert str(raised.value) == f"f:{message}"


@pytest.mark.parametrize("text", ["[" * 64 + "]" * 64, "9" * 100, '[{"a": {"b": 1}, "b": 2}]'])
def test_what_is_just_allowed(text):
    assert parse_json(text.encode(), "f") == json.loads(text)


def test_a_duplicate_key_can_be_allowed():
    assert parse_json(b'{"a": 1, "a": 2}', "f", last_key_wins=True) == {"a": 2}


def test_what_follows_a_prefix_is_ignored():
    assert parse_json_prefix('{"a": ["}"], "b": 2} {\0', "f") == {"a": ["}"], "b": 2}
    with pytest.raises(CartbuildError, match="ends too early"):
        parse_json_prefix('{"a": [1]', "f")


@pytest.mark.parametrize(
    ("pointer", "place"),
    [
        ("", (2, 2)),
        ("/a", (2, 8)),
        ("/a/0", (2, 9)),
        ("/a/1/b~1~0", (3, 10)),
        ("/a/2", (2, 8)),
        ("/c/0", (4, 4)),
        ("/none/a", (2, 2)),
    ],
)
def test_the_place_of_a_value_or_of_its_nearest_parent(tmp_path, pointer, place):
    (tmp_path / "f").write_bytes(b'\r\n {"a": [1,\n{"b/~" : 2}],"c"\n : "[x"}')
    assert locate(str(tmp_path / "f"), pointer) == place
