"""AWTK's dialect of XML. test_tolerance.py has the mistakes that it accepts."""

import pytest

from cartbuild.awtk.markup import decode_entities, find_attribute, parse
from cartbuild.core.items import Source


@pytest.fixture
def xml(tmp_path):
    def write(text):
        (tmp_path / "a.xml").write_bytes(text.encode())
        return Source("a.xml", str(tmp_path / "a.xml"))

    return write


def test_text_is_split_at_tags_but_not_at_comments(xml):
    text = "<!DOCTYPE a [<!x>]><?pi ?><a k='1'>x\r<!-- c --><![CDATA[<\r>]]>\n<b/>y</a>"
    [root], warnings = parse(xml(text))
    assert (root.texts, root.attributes, warnings) == (["x\n<\r>\n", "y"], [("k", "1")], [])
    assert root.children[0].line == 2


def test_text_at_the_end_of_an_unfinished_file_is_kept(xml):
    [root], _ = parse(xml("<a>text"))
    assert (root.texts, root.is_closed) == (["text"], False)


def test_a_property_without_text_is_left_out(xml):
    [root], _ = parse(xml('<a><property name="e"> </property><property name="k">v</property></a>'))
    assert root.properties("a.xml") == [("k", "v")]


@pytest.mark.parametrize("text", ["<a ?></a>", "<a k='1' ?></a>", '<?include k="1">'])
def test_only_an_include_ends_with_a_question_mark(xml, text):
    [warning] = parse(xml(text)).warnings
    assert "end it with" in warning.message


def test_only_the_first_missing_end_tag_is_reported(xml):
    [warning] = parse(xml("<a><b><c></b></a></z></y>")).warnings
    assert warning.message.endswith("add the missing </c>")


def test_find_attribute_skips_what_is_not_that_tag(xml):
    text = """<!-- <t n="1"/> --> n="2" <![CDATA[<t n="3"/>]]><tt n="4"/><t n m="5"/>
      <t m="<t n='6'/>" n = 'yes'/>"""
    assert list(find_attribute(xml(text), "t", "n")) == ["yes"]


def test_only_awtks_entities_are_decoded():
    assert decode_entities("&amp;lt;&gt;&quot;&apos;&#65;") == '&lt;>"&apos;&#65;'
