"""Errors, warnings and notes: how they are made, silenced and printed."""
