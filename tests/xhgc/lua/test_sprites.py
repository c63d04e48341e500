"""atlas.lua: names, animations, and the garbage that they make."""

import pytest
from lupa import lua54

from tests.support import png
from tests.xhgc.art import BLUE, RED, WHITE, add_chunk, screens
from tests.xhgc.lua.library import Library

SPRITE = 'hero, name = art.sprite("fox/1", 0, 0), { "fox/", 1 }'


@pytest.mark.parametrize(
    "step",
    [
        "hero:move(n, n / 3)",
        "hero:flip(n % 2 == 0)",
        'hero:show(n % 2 == 0 and "fox/2" or "fox/3")',
        "name[2] = n % 3 + 1 hero:show(name)",
        "name[2] = n % 3 + 1 assert(art.frames[name])",
        'hero:play("fox/walk") wait(10)',
        'hero:play(n % 2 == 0 and "fox/walk" or "fox/7") wait(30)',
        'hero:play("fox/walk") wait(10) hero:show("fox/1") wait(50)',
        'once = once or { done = type } hero:play("fox/7", once) wait(50)',
    ],
)
def test_what_a_game_does_on_each_frame_makes_no_garbage(step):
    assert Library().garbage_of(SPRITE, step) == 0


def test_the_count_of_garbage_sees_one_table():
    assert Library().garbage_of(SPRITE, "if n == 700 then hero:show { 'fox/1' } end") > 0


def test_a_list_names_a_frame_or_an_animation():
    library = Library()
    library.run("""art.sprite({ "fox/", 2 }, 1, 0)
    art.sprite("fox/1", 2, 0):show { "fox", { "/", 6 / 2 } }
    art.sprite("fox/1", 3, 0):play { "fox/", 7 }
    assert(art.frames[{ "fox/", 2 }] == art.frames["fox/2"])
    for name, frame in pairs(art.frames) do assert(frame.region[1] == tonumber(name:sub(-1))) end
    assert(not art.frames[{ "fox/", 4 }] and not art.frames[{ true }] and not art.frames[1])""")
    assert library.shown() == [(1, 0, 2), (2, 0, 3), (3, 0, 3)]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ('art.sprite({ "fox/", 12 }, 0, 0)', 'the atlas art has no frame "fox/12"'),
        ('hero:play { "fox/", -1 }', 'the atlas art has no animation "fox/-1"'),
        ('hero:show { "fox/", true }', "the name of the frame must be a string, or a list"),
        ('hero:show(art.frames["fox/1"])', "the name of the frame must be .* not this table"),
        ("hero:play()", "the name of the animation must be .* not this nil"),
        ('hero:play("fox/walk", { ms = 0 })', "ms must be 1 or more"),
        ("hero.remove()", "call a sprite's methods with :"),
    ],
)
def test_an_error_names_the_callers_line(call, words):
    with pytest.raises(lua54.LuaError, match=f":3: {words}"):
        Library().run(f"{SPRITE}\n\n{call}")


def frames_every(library, ms, count):
    seen = []
    for _ in range(count):
        library.globals.wait(ms)
        seen.append([frame for _, _, frame in library.shown()])
    return seen


def test_each_sprite_keeps_its_own_time_as_others_stop_and_start():
    library = Library()
    library.run(f"""{SPRITE}
    local other = art.sprite("fox/1", 0, 0):play("fox/7")
    hero:play("fox/walk")
    wait(50)
    other:show("fox/1")
    hero:play("fox/walk")
    wait(50)
    other:play("fox/walk", {{ ms = 50 }})""")
    assert frames_every(library, 50, 4) == [[3, 2], [3, 3], [1, 1], [1, 2]]


def test_done_is_called_once_and_may_start_another_animation():
    library = Library()
    library.run(f"""{SPRITE} calls = 0
    hero:play("fox/7", {{ done = function(sprite) calls = calls + 1 sprite:play("fox/walk") end }})""")
    assert frames_every(library, 20, 2) == [[2], [1]]
    assert frames_every(library, 100, 3) == [[2], [3], [1]]
    assert library.globals.calls == 1


def test_the_timer_is_given_back_once_nothing_plays():
    library = Library()
    library.run(f'{SPRITE} hero:play("fox/7") wait(500) hero:remove() wait(100)')
    assert not library.globals.has_timer() and library.shown() == []
    library.run('art.sprite("fox/1", 0, 0):play("fox/7")')
    assert frames_every(library, 20, 2) == [[2], [3]]


def test_a_call_that_changes_nothing_redraws_nothing():
    library = Library()
    library.run(f'{SPRITE} hero:move(0.4, 0):show("fox/1"):flip(false)')
    assert library.globals.patches == 1


@pytest.mark.parametrize("width", [200, 203])
def test_a_large_frame_takes_no_copy_whichever_widget_shows_it(project, width):
    script = f"""local art = require "art"
    function init()
      for count = 1, 20 do
        local shown = {{}}
        for n = 1, count do shown[n] = art.sprite("coin", 8 * n, 100) end
        shown[count + 1] = art.sprite("panel", 100, 100)
        if count < 20 then for _, each in ipairs(shown) do each:remove() end end
      end
      local coins, panel = 21 * 8 * 8 * 4, ({width} + 7) // 8 * 8 * 100 * 4
      assert(system.memory_info().resource_used <= coins + panel)
      art.sprite("panel", 400, 300):flip(true)
      assert(art.frames.panel.region[3] == {width})
    end"""
    project.write("art/coin.png", png((*RED, 255), size=(8, 8)))
    project.write("art/panel.png", png((*BLUE, 255), size=(width, 100)))
    add_chunk(project, script, glob="art/*", atlas="art")
    (shot,) = screens(project, 20)
    edges = [shot.getpixel((x, 104)) for x in (99, 100, 99 + width, 100 + width)]
    assert edges == [RED, BLUE, BLUE, WHITE]
    edges = [shot.getpixel((x, 300)) for x in (399, 400, 399 + width, 400 + width)]
    assert edges == [WHITE, BLUE, BLUE, WHITE]
