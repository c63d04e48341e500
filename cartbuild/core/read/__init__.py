"""Read a project: its folders, glob patterns, and text, JSON and CSV files."""
