import io
import json

import pytest
from PIL import Image

from cartbuild.xhgc import scaffold
from tests.support import snapshot


@pytest.mark.parametrize(("folder", "title"), [(" my game", "my game"), ("字" * 22, "字" * 21)])
def test_the_project_is_named_after_its_folder(tmp_path, folder, title):
    written = scaffold.write_project(str(tmp_path / folder))
    files = snapshot(tmp_path / folder)
    assert list(written.values()) == [True] * len(files) and list(written)[-1].endswith("pack.json")
    assert json.loads(files["pack.json"])["meta"]["title"] == title
    assert json.loads(files[f"{title}.cart"])["project"]["name"] == title


def test_no_second_project_file_is_added(tmp_path):
    (tmp_path / "ide.cart").write_text("theirs")
    assert scaffold.write_project(str(tmp_path))[str(tmp_path / "ide.cart")] is False
    assert [path.read_text() for path in tmp_path.glob("*.cart")] == ["theirs"]


def test_the_icon_is_a_cartridge_on_a_colour_taken_from_the_cart_id(tmp_path, monkeypatch):
    monkeypatch.setattr(scaffold.secrets, "randbits", lambda bits: 360 + 120)
    scaffold.write_project(str(tmp_path))
    icon = Image.open(io.BytesIO((tmp_path / "res/icon.png").read_bytes())).convert("RGB")
    places = {
        "background": (5, 5),
        "case": (55, 100),
        "label": (100, 55),
        "writing": (100, 66),
        "contact": (66, 155),
    }
    assert icon.size == (200, 200)
    assert {name: bytes(icon.getpixel(place)).hex() for name, place in places.items()} == {
        "background": "30a630",
        "case": "f4f1ea",
        "label": "216321",
        "writing": "f4f1ea",
        "contact": "d9a441",
    }
