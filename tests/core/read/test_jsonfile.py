import json

import pytest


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
