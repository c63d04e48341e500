"""Laying out and writing the image and its lock."""
