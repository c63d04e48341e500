from tests.support import png

CLICKED = "function on_input(_, name, action) if action.event ~= 'clicked' then return end "


def test_it_goes_back_for_buttons_and_scrolls_to_them(check):
    script = """local menu
    function init()
      menu = ui.container { rect = { 0, 100, 300, 200 } }
      for i, name in ipairs { "quit", "play", "options" } do
        ui.button { parent = menu, text = name, input = name, rect = { 0, i * 300, 99, 50 } }
      end
    end
    function on_input(_, name, action)
      if action.event ~= "clicked" then return end
      if name == "quit" then system.exit() end
      if name == "volume" then error("too loud") end
      ui.patch(menu, { hidden = true })
      if name == "options" then ui.button { text = "Volume", input = "volume" } end
    end"""
    said = check(script, status=1).err
    assert "script/main.lua:11: error: too loud" in said
    assert 'after the smoke run tapped "options", "Volume"' in said


def test_it_waits_for_a_splash_screen_and_for_a_transition(check):
    script = f"""local menu
    local function show(...)
      menu = ui.container {{ rect = {{ 0, 100, 300, 300 }} }}
      for i, name in ipairs {{ ... }} do
        ui.button {{ parent = menu, input = name, rect = {{ 0, i * 60, 99, 50 }} }}
      end
    end
    function init() timer.after(4000, function() show("play", "options") end) end
    {CLICKED} assert(name ~= "volume", "too loud") ui.delete(menu)
      if name == "options" then timer.after(1500, function() show "volume" end) end
    end"""
    assert "too loud" in check(script, status=1).err


def test_it_follows_new_buttons_that_are_just_like_the_last(check):
    script = f"""local page, button = 1
    function init() button = ui.button {{ text = "Next", input = "next" }} end
    {CLICKED} page = page + 1 assert(page < 12, "broken page") ui.delete(button) init() end"""
    assert "broken page" in check(script, status=1).err


def test_it_names_what_it_could_not_tap(check):
    script = """function init()
      ui.button { text = "Open", input = "a", rect = { 200, 0, 99, 50 } }
      ui.button { text = "Locked", input = "b", rect = { 400, 0, 99, 50 }, enabled = false }
      ui.button { text = "Under", input = "c" } ui.container {}
    end function on_input() end"""
    result = check(script, "--strict")
    assert "1 of 3 buttons" in result.out
    assert 'main.lua:3: note: the smoke run could not tap "Locked" (disabled)' in result.err
    assert 'main.lua:4: note: the smoke run could not tap "Under" (covered' in result.err


def test_it_finds_memory_that_each_visit_loses(check, project):
    script = f"""local picture
    function init()
      ui.button {{ input = "quit", rect = {{ 300, 0, 99, 50 }} }} ui.button {{ input = "flip" }}
    end
    {CLICKED} if name == "quit" then return system.exit() end
      if picture then ui.delete(picture) picture = nil
      else picture = ui.image {{ src = "res/a.png", rect = {{ 0, 99, 9, 9 }} }} end
    end"""
    project.write("res/a.png", png(size=(401, 300)))
    assert check(script).warnings == ["image-memory", "pictures-nearly-full"]
    project.write("res/a.png", png(size=(31, 30)))
    assert "loses 18.8 KiB of its memory for pictures" in check(script, "--strict").err
    project.write("res/a.png", png(size=(400, 300)))  # which needs no copy
    assert check(script).err == ""


def test_it_follows_a_leak_until_the_device_would_crash(check):
    result = check("function init() timer.every(100, function()\nui.button {} end) end", status=1)
    assert "script/main.lua:2: error: the device would crash" in result.err
    assert "405 buttons" in result.err and "widgets 256.3 KiB of 256 KiB" in result.out
    assert result.warnings == ["widgets-nearly-full"]


def test_a_button_is_tapped_as_soon_as_it_appears(check):
    script = """function init()
      storage.set("starts", storage.get("starts", 0) + 1) storage.commit()
      local button = ui.button { input = "brief" }
      timer.after(2000, function() ui.delete(button) end)
    end
    function on_input() error("tapped in start " .. storage.get "starts") end"""
    assert "error: tapped in start 1" in check(script, status=1).err
