"""From a project that was read to its files, their pack paths and their conversions."""
