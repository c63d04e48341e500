"""What planning says about the files that atlases and fonts are made from."""

import json

from tests.xhgc.art import RED, add_chunk, strip
from tests.xhgc.sheets import ASEPRITE, box


def test_a_sheets_json_with_another_name_than_its_picture_gets_a_note(project):
    sheet = json.dumps({"frames": {"a": {"frame": box()}}, "meta": {"app": ASEPRITE}})
    for name in ("art/fox.png", "art/hen.png"):
        project.write(name, strip([RED]))
    for name in ("art/fox.json", "art/atlas.json", "res/other.json"):
        project.write(name, sheet)
    project.write("art/settings.json", '{"frames": 60}')
    add_chunk(project, 'require "art"', glob="art/*", atlas="art")
    assert project.build("--strict").err.splitlines() == [
        "art/atlas.json: note: describes a sprite sheet, but is not used, as no picture beside it "
        'has its name; name the two alike, such as "hero.png" and "hero.json"'
    ]


def test_a_workbook_among_a_fonts_texts_is_not_taken_for_old_text(project):
    project.write("data/lines.xlsx", b"PK\x03\x04\xe8\x00")
    font = {"name": "font", "size": 9, "characters_from": "data/*"}
    add_chunk(project, 'require "font"', font=font)
    project.refuses('leave it out of "characters_from" if it is not text')
