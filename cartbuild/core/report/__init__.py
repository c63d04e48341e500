"""Telling the user: diagnostics, which of them count, and printing."""
