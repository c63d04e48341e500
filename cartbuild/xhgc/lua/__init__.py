"""Compiling, reading and linking Lua scripts. No script is ever run."""
