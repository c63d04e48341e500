"""AWTK: design/ to the resource tree that an app loads or compiles in."""
