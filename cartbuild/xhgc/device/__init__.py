"""The firmware, stated once: its Lua API, its fixed figures, its rules, and a profile's figures."""
