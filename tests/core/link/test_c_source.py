from cartbuild.core.link.c_source import c_string, is_identifier, macro_name


def test_a_string_is_escaped_in_octal():
    assert c_string('é1"\\??/\n') == r'"\303\2511\042\134\077\077/\012"'


def test_names():
    assert list(filter(is_identifier, ["_a1", "1a", "é", "a-b", "", 1])) == ["_a1"]
    assert [macro_name(each) for each in ("res/图__a.png", "--")] == ["RES_U56FE_A_PNG", "X"]
