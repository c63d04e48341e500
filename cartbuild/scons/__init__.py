"""The only package that imports SCons: plans become nodes, and environments get methods."""
