"""Facts about the device's firmware: its Lua API, its limits, and what it refuses.

Each fact is stated only here. The build, `verify` and the simulator all use it.
"""
