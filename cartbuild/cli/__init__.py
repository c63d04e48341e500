"""The commands: arguments and printing, with no format logic."""
