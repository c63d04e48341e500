"""Prometeu: a project folder to a cartridge folder, or to one .pmc file."""
