"""Reading a project: its folders, globs, text and JSON."""
