"""The simulated screen: text layout, shapes, painting, and comparing screenshots.

A scene is the list of shapes that are on the screen, from back to front. The worker process makes
it, and the main process paints it. `shapes.py` and `text.py` are used by both, so they do not
import Pillow.
"""
