"""The .inc files that register the constants."""

import re

import pytest


def named_in(app, file):
    """Return what a registration file includes or declares, apart from AWTK's headers."""
    text = (app / "res" / file).read_text()
    return re.findall(r'(?m)^(?:#include "|extern .* char )([\w/.]+)(?<!\.h)["\[]', text)


@pytest.mark.parametrize(
    ("is_default_packaged", "inherited"),
    [(True, "strings_en_default"), (False, "default/inc/strings/en.data")],
)
def test_an_inherited_constant_is_defined_once(app, is_default_packaged, inherited):
    app.assets["activedTheme"] = "dark"
    app.themes["default"]["packaged"] = is_default_packaged
    app.build()
    own = "dark/inc/styles/default.data"
    assert named_in(app, "assets/__assets_dark.inc")[:2] == [inherited, own]
    single = named_in(app, "assets_dark.inc")
    assert single[:2] == ["assets/default/inc/strings/en.data", f"assets/{own}"]
    assert "assets/default/inc/styles/default.data" not in single


@pytest.mark.parametrize(
    ("const", "with_decoder", "without"),
    [
        ("all_data", "dot.res", "dot.data"),
        ("bitmap_data", "dot.data", "dot.data"),
        ("resource_data", "dot.res", "need WITH_STB_IMAGE"),
    ],
)
def test_images_follow_the_decoder(app, const, with_decoder, without):
    app.assets["const"] = const
    app.build()
    text = (app / "res/assets/__assets_default.inc").read_text()
    first, second = re.search(r"#ifdef WITH_STB_IMAGE\n(.*)\n#else\n(.*)\n#endif", text).groups()
    assert with_decoder in first and without in second
