"""Find what the device would refuse or fail at, without running the cart. Start with cart.py."""
