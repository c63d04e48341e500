"""The names and types of embedded files."""

import pytest

from cartbuild.awtk.naming import file_constant


@pytest.mark.parametrize(
    ("folder", "name", "expected"),
    [
        ("images", "a/my-pic.tga", (2, 9, "my_pic")),
        ("data", "my_images/a.tga", (2, 9, "a_tga")),
        ("data", "flows.txt", (8, 0, "flows_txt")),
        ("data", "a/b/c.TXT", (9, 1, "b/c.TXT")),
        ("data", "a.jpeg", (2, 4, "a")),
        ("scripts", "a.lua", (7, 2, "a")),
    ],
)
def test_a_files_type_and_name(folder, name, expected):
    assert file_constant(folder, name, "t") == (*expected, "t")
