"""What the device would refuse or fail at, found without running the cart."""
