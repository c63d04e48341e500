"""The Lua state that an app runs in. Start reading at machine.py, and then sandbox.lua."""
