from cartbuild.core.items import Source
from cartbuild.core.link.output_tree import case_clashes, unportable


def test_names_that_cannot_be_kept():
    good = ["a b'.png", "图\u3000\u200b"]
    bad = ["a\\b", 'a"', "a\n", "a\x85", "a\udcff"]
    assert [each.file for each in unportable(Source(name, "") for name in good + bad)] == bad


def test_a_clash_of_case_is_reported_at_the_later_file():
    (clash,) = case_clashes([("a", "first"), ("b", "other"), ("a", "same"), ("A", "later")])
    assert (clash.file, clash.name) == ("later", "case-clash")
    assert clash.message.startswith('"A" and "a" differ only in case')
