"""From SVG to a BSVG drawing, for when the SDK's bsvggen is not at hand.

It draws what bsvggen draws, so that a picture is the same on a machine with the SDK and on one
without, and warns of the rest. Each step is rounded to a C float, as there, so that the bytes are
usually the same too. The SVG libraries calculate in doubles and give up a file at its first
mistake, so only arcs and matrices are left to one, fontTools.
"""
