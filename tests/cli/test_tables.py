from cartbuild.cli.tables import describe_cart, describe_difference


def test_columns_are_aligned_by_the_width_of_their_text():
    layout = [
        {"offset": 0, "size": 4096, "name": "头部", "crc32": "0x00000001"},
        {"offset": 4096, "size": 1, "name": "a\nb c", "crc32": "0x00000002"},
        {"offset": 4097, "size": 10, "name": "end"},
    ]
    report = {"meta": {"title": "T"}, "size": 4107, "layout": layout, "files": [], "limits": []}
    assert list(describe_cart(report)) == [
        "  title  T",
        "\nLayout, 4 KiB (4,107 bytes) in all",
        "  0x00000000  4,096  头部    0x00000001",
        "  0x00001000      1  a\\nb c  0x00000002",
        "  0x00001001     10  end",
        "\nFiles: none",
    ]


def test_a_cart_lists_its_files_modules_and_limits(project):
    project.write("script/main.lua", "require 'other'")
    project.write("script/other.lua", "return 1")
    project.build()
    sections = project.cartbuild("inspect", "build/cart.bin").out.split("\n\n")
    titles = [section.splitlines()[0] for section in sections[2:]]
    assert titles == ["Files", "Modules in ENTRY", "Device limits"]
    assert "res/data.txt" in sections[2] and "app/other.lua" in sections[3]


def test_carts_that_differ_only_in_their_layout():
    report = {kind: [] for kind in ("meta", "parts", "added", "removed", "changed")}
    report |= {"same": False, "same_content": True, "size": {"old": 1, "new": 3, "delta": 2}}
    assert list(describe_difference(report)) == [
        "same content, but the layout or checksums differ",
        "size 1 -> 3 (+2 bytes)",
    ]
    assert list(describe_difference(report | {"same": True})) == []
