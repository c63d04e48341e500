"""Decide which files go into a cart, under which paths, and how each one is converted."""
