"""The device's fixed figures. Those that a user's own firmware may change are in profile.py."""

from cartbuild.core.report.sizes import KIB, MIB

SCREEN_WIDTH, SCREEN_HEIGHT = 800, 480
ALIGNMENT = 32  # of heap blocks, pictures and the rows of a picture's copy
BLOCK_HEAD = 32  # the bytes in front of each block of the Lua heap
LUA_VALUE_BYTES = 16  # of each item in a Lua list
EMPTY_APP_HEAP = 56 * KIB  # what the libraries and the API take, with their blocks' heads
SAFE_PAUSE = 120  # of the collector, as loader.lua sets it; with Lua's 200, garbage fills the heap
C_STACK = 32 * KIB  # of the task that runs Lua
WIDGET_MEMORY = 256 * KIB  # shared with drawing

ID_BYTES, INPUT_BYTES = 31, 23  # of a widget's `id`, and of a button's `input`
STORE_KEYS, STORE_BYTES, KEY_BYTES, STORED_STRING_BYTES = 128, 16 * KIB, 64, 4 * KIB
TIMERS, SHORTEST_TIMER_MS, LONGEST_TIMER_MS = 32, 5, 86_400_000
LOG_VALUES, LOG_LINE_BYTES, LOG_LINES_A_SECOND = 16, 159, 32
MESSAGE_BYTES = 191  # of an error or a refusal
RANDOM_BYTES, CRC_BYTES = 4 * KIB, MIB  # in one call
FRAME_MS, LONGEST_FRAME_MS, FIXED_STEPS_A_SECOND = 10, 100, 60
