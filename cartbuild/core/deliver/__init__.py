"""Handing a finished output on: to Make, or to a card."""
