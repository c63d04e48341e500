"""Lay out the converted files, and write the cart image and its lock."""
