"""The device's fixed sizes and limits. Those that a user may override are in profile.py."""

from cartbuild.core.report.sizes import KIB, MIB

SCREEN_WIDTH = 800
SCREEN_HEIGHT = 480

# Memory, in bytes.
ALIGNMENT = 32  # heap blocks, pictures and the rows of a picture's copy are multiples of this
BLOCK_HEAD = 32  # the overhead of each block in the Lua heap
LUA_VALUE_BYTES = 16  # each item in a Lua list
EMPTY_APP_HEAP = 56 * KIB  # what the libraries and the API take, including that overhead
C_STACK = 32 * KIB  # the stack of the task that runs Lua
WIDGET_MEMORY = 256 * KIB  # shared with drawing

# The garbage collector's pause, as loader.lua sets it. With Lua's own 200, garbage fills the heap.
SAFE_PAUSE = 120

# The longest texts and data.
ID_BYTES = 31  # a widget's `id`
INPUT_BYTES = 23  # a button's `input`
MESSAGE_BYTES = 191  # the message of an error or a refused call
RANDOM_BYTES = 4 * KIB  # in one call of random.bytes
CRC_BYTES = MIB  # in one call of crc.crc32

# The limits of `storage`.
STORE_KEYS = 128
STORE_BYTES = 16 * KIB
KEY_BYTES = 64
STORED_STRING_BYTES = 4 * KIB

# The limits of `timer`.
TIMERS = 32
SHORTEST_TIMER_MS = 5
LONGEST_TIMER_MS = 86_400_000

# The limits of `log`.
LOG_VALUES = 16  # in one call
LOG_LINE_BYTES = 159
LOG_LINES_A_SECOND = 32

# The main loop.
FRAME_MS = 10
LONGEST_FRAME_MS = 100  # the largest `dt` that `update` is given
FIXED_STEPS_A_SECOND = 60
