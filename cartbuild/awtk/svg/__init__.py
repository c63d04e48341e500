"""Converts SVG to a BSVG drawing, for when the SDK's converter, bsvggen, is not available.

It draws what bsvggen draws, so that a picture is the same with and without the SDK, and it warns
about everything else. Each step of a calculation is rounded to a C float, as in bsvggen, so the
bytes are usually the same too.

SVG libraries calculate with doubles and reject a file at its first mistake. So a library,
fontTools, is used only for arcs and matrices.

Start reading at `read_drawing` in drawing.py.
"""
