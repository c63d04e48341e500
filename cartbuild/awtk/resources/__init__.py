"""Lists the output files of each theme, with the conversion that makes each one.

documents.py, images.py and fonts.py have a function for each kind of asset, and themes.py calls
them all. Nothing is converted or written here.
"""
