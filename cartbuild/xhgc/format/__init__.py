"""The byte layout of cart.bin, which docs/formats.md describes.

A cart is a header and then its segments: the icon (ICON), the manifest (MANF), the code (ENTRY),
the table of files (INDEX) and the files' bytes (DATA). The header has a slot for each segment,
with its offset, size and CRC.
"""
