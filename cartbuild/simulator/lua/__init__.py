"""The Lua state that an app runs in: its globals, its limits, and the way to Python."""
