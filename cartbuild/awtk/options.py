"""What a build says about an AWTK app, besides what project.json says."""

import re
from collections.abc import Callable
from typing import NamedTuple

ENTRY_FILE = "assets.inc"
USUAL_ROOT = "${DesignerPath}/SDK/awtk"  # the value that Designer gives awtkRoot
VARIABLE = re.compile(r"\$\{(\w+)\}", re.ASCII)
Variables = Callable[[str], str | None]


class Options(NamedTuple):
    """The options of `env.AwtkAssets` and `cartbuild build` that shape the resources."""

    sdk: str | None  # AWTK_ROOT
    variables: Variables  # what each ${NAME} in awtkRoot stands for
    subset_fonts: bool
