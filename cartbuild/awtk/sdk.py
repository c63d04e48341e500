"""Finding the AWTK SDK. Only SVG needs it, so its absence is an error only then."""

import os
import re
from typing import NamedTuple

from cartbuild.awtk.project import number
from cartbuild.core.diagnostics import failure, quote
from cartbuild.core.fields import Field
from cartbuild.core.files import beneath, name_to_text
from cartbuild.core.jsonfile import read_json
from cartbuild.core.plan import Source
from cartbuild.core.tree import SourceTree

_DESIGNER = "${DesignerPath}"
_LATEST = 10**12


class Sdk(NamedTuple):
    root: str | None
    why_not: str = ""


def find_sdk(tree: SourceTree, document: Field, given: str | None, designer: str | None) -> Sdk:
    """`given` is AWTK_ROOT, which wins over the project's awtkRoot."""
    field, version = document["awtkRoot"], document["creator"]["version"].value
    if not (field.present or given) and re.match("0*[1-9]", str(version)):
        fix = f'"{_DESIGNER}/SDK/awtk" is the usual value'
        field.error(f"is required in a project from Designer 1.0.0 or later; {fix}")
    named = field.path("") or f"{_DESIGNER}/SDK/awtk"
    if given and not os.path.isdir(given):
        raise failure(given, "AWTK_ROOT is not a folder; point it at the SDK, or leave it out")
    if not given and _DESIGNER in named and not designer:
        sdk = Sdk(None, f"awtkRoot uses {_DESIGNER}, and no DesignerPath variable is set")
    else:
        root = given or beneath(tree.root, named.replace(_DESIGNER, name_to_text(designer or "")))
        sdk = (
            Sdk(root)
            if os.path.isdir(root)
            else Sdk(None, f"awtkRoot, {quote(named)}, is not there")
        )
    _check_release(tree, document["usesSdk"].object(required=False), sdk)
    return sdk


def find_bsvggen(tree: SourceTree, sdk: Sdk, svg: Source) -> Source:
    path = sdk.root and os.path.join(
        sdk.root, "bin", "bsvggen" + (".exe" if os.name == "nt" else "")
    )
    if path and os.path.isfile(path):
        return tree.use("bsvggen", path)
    why = sdk.why_not or f"{path} has not been built"
    fix = "build the SDK with scons and name it with AWTK_ROOT=DIR, or use a PNG"
    raise failure(svg.name, f"SVG needs the AWTK SDK's bin/bsvggen, but {why}; {fix}")


def _check_release(tree: SourceTree, uses: Field, sdk: Sdk) -> None:
    oldest, newest = uses["awtk:minSdkVersion"], uses["awtk:maxSdkVersion"]
    low, high = number(oldest, 0, _LATEST, 0), number(newest, 0, _LATEST, _LATEST)
    number(uses["awtk:targetSdkVersion"], 0, _LATEST, 0)
    if low > high:
        newest.error(f"is below awtk:minSdkVersion, which is {low}; correct one of them")
    path = sdk.root and os.path.join(sdk.root, "component.json")
    if not (uses.present and path and os.path.isfile(path)):
        return
    component = Field(read_json(tree.use("component.json", path).path, path), path)
    release = str(component["release_id"].value)
    if re.fullmatch("[0-9]{1,12}", release) and not low <= int(release) <= high:
        field, bound = (
            (oldest, f"{low} or later") if int(release) < low else (newest, f"{high} or earlier")
        )
        field.error(f"asks for an SDK of release {bound}, but it is {release}; use another SDK")
