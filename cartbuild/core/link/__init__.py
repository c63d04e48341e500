"""What the link steps of all targets share: lock files, output folders and C source."""
