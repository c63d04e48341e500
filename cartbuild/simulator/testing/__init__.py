"""Test a cart with the smoke run, scenarios and unit tests. `suite.py` runs all three."""
