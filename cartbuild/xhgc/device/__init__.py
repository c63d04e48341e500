"""Facts about the firmware, each stated once: its Lua API and its limits."""
