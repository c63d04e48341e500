"""C headers, and C or assembly sources, that are made from a finished cart."""
