"""The byte layouts of cart.bin. Each module holds a writer and its reader."""
