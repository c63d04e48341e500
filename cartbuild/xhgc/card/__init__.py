"""Keeping the cart on an SD card up to date."""
