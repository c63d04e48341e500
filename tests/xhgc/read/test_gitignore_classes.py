from cartbuild.xhgc.read.gitignore import exclusion


def test_named_classes_match_as_in_git():
    is_out = exclusion(["[[:digit:]_]*", "x[![:upper:]]"])
    names = ["res/1a", "res/_a", "res/a1", "res/d", "res/xa", "res/xA"]
    assert [name for name in names if is_out(name)] == ["res/1a", "res/_a", "res/xa"]
