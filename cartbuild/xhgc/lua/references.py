"""The records of what a script needs from the device and the cart.

scanner.py finds these when a script is compiled, and xhgc/check/ compares them with the cart.
"""

from typing import NamedTuple

ANY = "*"  # in place of a name that is not known until the script runs
BUILT_NAMES = ("built-frame", "built-animation", "built-name")


class Reference(NamedTuple):
    """One thing that a script names, and its line. The kind says what the literal is:

    image, data, exists  a pack path that is given to the API
    handled              such a path, where the script is ready for the call to fail
    require              a module's name; ANY if it is computed, or may be missing
    tried                a module's name, in a `require` that the script is ready to see fail
    frame, animation     "MODULE:NAME", which is asked for as if the module were an atlas
    frame-guard          such a frame, which is set or tested for; NAME may be ANY
    characters           "MODULE:TEXT", which is shown as if the module were a font
    built-frame, built-animation, built-name
                         the template of a string that may be such a name; see built_names.py
    library, function    a name that the device lacks, which is indexed, or else called
    guard                a name that is defined or tested for; "*" and "math.*" cover many
    misnamed             a function that the script never uses, named almost as a callback is
    storage, region      nothing: the script uses `storage`, or shows a part of a picture
    encoding             nothing: a string is not UTF-8
    """

    kind: str
    literal: str
    line: int


class Match(NamedTuple):
    """A reference as it is first found, with the number of its token in place of its line."""

    kind: str
    literal: str
    token: int
