"""A model of the device that runs a built cart: what `cartbuild test` and `run` are made of."""
