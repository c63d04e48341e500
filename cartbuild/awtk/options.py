"""The settings of an AWTK build that do not come from project.json."""

import re
from collections.abc import Callable
from typing import NamedTuple

ENTRY_FILE = "assets.inc"  # the generated file that an app includes
DESIGNER_SDK_ROOT = "${DesignerPath}/SDK/awtk"  # the value that AWTK Designer gives awtkRoot
VARIABLE = re.compile(r"\$\{(\w+)\}", re.ASCII)  # a ${NAME} in awtkRoot
Variables = Callable[[str], str | None]  # returns a variable's value, or None if it is not set


class Options(NamedTuple):
    """The options of `env.AwtkAssets` and `cartbuild build` that affect the resources."""

    sdk: str | None  # the folder that AWTK_ROOT names
    variables: Variables
    subset_fonts: bool
