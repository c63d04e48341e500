"""Behaving as xhgc-pack does, for `cartbuild-pack`."""
