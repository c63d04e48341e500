"""XHGC / CartDark: pack.json to cart.bin."""
