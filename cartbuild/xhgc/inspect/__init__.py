"""Looking inside a finished cart.bin, ours or not."""
