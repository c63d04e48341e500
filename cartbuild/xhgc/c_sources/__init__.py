"""C and assembly sources that are made from a finished cart."""
