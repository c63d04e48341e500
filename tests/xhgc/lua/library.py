"""Our atlas and font libraries in a plain Lua state, where each byte that they make is counted.

The simulator's own calls make garbage in the app's state, so it cannot count so exactly. Here `ui`
and `timer` are Lua that allocates only where the firmware does: for a new widget or timer.
"""

from lupa import lua54

from cartbuild.xhgc.convert.scripts import own_script
from cartbuild.xhgc.lua.art_index import encode_art_index

ADVANCE, LINE_HEIGHT = 10, 20
_DEVICE = """
local now, callback = 0, nil
widgets, patches, warnings = {}, 0, {}
local function apply(widget, given)
  patches = patches + 1
  if given.region then widget.left, widget.shown_width = given.region[1], given.region[3] end
  if given.rect then widget.x, widget.y = given.rect[1], given.rect[2] end
  if given.hidden ~= nil then widget.hidden = given.hidden end
  return widget
end
ui = { patch = apply }
function ui.image(given)
  widgets[#widgets + 1] = apply({ hidden = false }, given)
  return widgets[#widgets]
end
timer = { now_ms = function() return now end, cancel = function() callback = nil end }
function timer.every(_, given) callback = given return {} end
log = { warn = function(text) warnings[#warnings + 1] = text end }

function has_timer() return callback ~= nil end

function wait(ms)
  for _ = 1, ms // 10 do
    now = now + 10
    if callback then callback() end
  end
end

-- The bytes that 300 calls of `step` make, after 300 others have filled the caches.
function garbage_of(step)
  collectgarbage "stop"
  for n = 301, 600 do step(n) end
  local before = collectgarbage "count"
  for n = 601, 900 do step(n) end
  return (collectgarbage "count" - before) * 1024
end
"""


class Library:
    """A Lua state with the globals `art`, an atlas, and `font`, which has these characters.

    The atlas has fox/1 to fox/3, whose regions start at x = 1 to 3. Each character of the font is
    as wide as ADVANCE, and its region starts at its code point.
    """

    def __init__(self, characters=""):
        self.lua = lua54.LuaRuntime()
        self.run, self.globals = self.lua.execute, self.lua.globals()
        self.run(_DEVICE)
        self.globals.package.loaded["cartbuild.art"] = self.run(own_script("art"))
        frames = {f"fox/{n}": (1, n, 0, 8, 8) for n in (1, 2, 3)}
        animations = {
            "fox/walk": [("fox/1", 100), ("fox/2", 50), ("fox/3", 100)],
            "fox/7": [("fox/3", 20), ("fox/2", 20)],
        }
        index = encode_art_index(["art-1.atlas"], frames, animations)
        self.globals.art = self.run(own_script("atlas"))(index, "art")
        glyphs = {each: (1, ord(each), 0, 8, 8, 0, 0, ADVANCE) for each in characters}
        glyphs[" "] = (1, 0, 0, 0, 0, 0, 0, ADVANCE)
        glyphs[""] = (1, 0, 0, 0, 0, 0, 0, LINE_HEIGHT)
        index = encode_art_index(["font-1.atlas"], glyphs, {})
        self.globals.font = self.run(own_script("font"))(index, "font")

    def garbage_of(self, setup, step):
        """Return the bytes that the Lua `step` makes in 300 calls, each with another `n`."""
        return self.run(f"{setup}\nreturn garbage_of(function(n) {step} end)")

    def shown(self):
        """Return the x, y and region's x of each widget on the screen, in the order of drawing."""
        widgets = self.globals.widgets.values()
        return [(w.x, w.y, w.left) for w in widgets if not w.hidden and w.y > -1000]

    def lines(self):
        """Return the font's text on the screen, with a space for each empty place."""
        cells = {(y // LINE_HEIGHT, x // ADVANCE): chr(code) for x, y, code in self.shown()}
        rows = max((row + 1 for row, _ in cells), default=0)
        return ["".join(cells.get((y, x), " ") for x in range(80)).rstrip() for y in range(rows)]
