"""Testing a cart: the smoke run, scenarios and unit tests. `suite.py` runs them."""
