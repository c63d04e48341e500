"""Which cartbuild this is, and where it lies."""

import os

__version__ = "0.3.0"
PACKAGE_FOLDER = os.path.dirname(os.path.abspath(__file__))
