"""The AWTK SDK, if it is at hand: its bsvggen, and what its headers say that it reads."""

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from cartbuild.awtk.options import USUAL_ROOT, VARIABLE, Variables
from cartbuild.awtk.project import number, tolerated
from cartbuild.core.files import beneath, name_to_text, read_limited, shown
from cartbuild.core.items import Source
from cartbuild.core.read.fields import Field
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import Diagnostic, failure, warning
from cartbuild.core.report.sizes import MIB

_BSVGGEN = "bin/bsvggen" + (".exe" if os.name == "nt" else "")
_DRAW_TYPES_HEADER = "base/bitmap.h"
_LATEST = 10**12
_LAST_OLDER_MONTH = 2211  # AWTK 1.7.1 came out in November 2022
_DRAW_TYPES = (
    *("default", "center", "icon", "scale", "scale_auto", "scale_down", "scale_w", "scale_h"),
    *("fill", "repeat", "repeat_x", "repeat_y", "repeat_y_inverse", "patch9", "patch3_x"),
    *("patch3_y", "patch3_x_scale_y", "patch3_y_scale_x", "repeat9", "repeat3_x", "repeat3_y"),
)


class Sdk(NamedTuple):
    """The defaults are those of AWTK 1.8 and later."""

    root: str | None = None
    draw_types: tuple[str, ...] = _DRAW_TYPES  # in the order that numbers them
    bsvg_version: int = 2
    has_theme_event: bool = True  # EVT_THEME_WILL_CHANGE
    has_rotation: bool = True  # a bitmap's header has an `orientation`
    has_4_bit_glyphs: bool = True


def find_sdk(tree: SourceTree, document: Field, given: str | None, variables: Variables) -> Sdk:
    """`given` is AWTK_ROOT, which wins over the project's awtkRoot."""
    field, version = document["awtkRoot"], document["creator"]["version"].value
    if not (field.present or given) and re.match("0*[1-9]", str(version)):
        fix = f'"{USUAL_ROOT}" is the usual value'
        field.error(f"is required in a project from Designer 1.0.0 or later; {fix}")
    with tolerated(field):
        named = field.path("") or USUAL_ROOT
    if given and not os.path.isdir(tree.look_at(given)):
        raise failure(given, "AWTK_ROOT is not a folder; point it at the SDK, or leave it out")
    root = given
    if not given and all(map(variables, VARIABLE.findall(named))):
        path = VARIABLE.sub(lambda match: name_to_text(variables(match[1]) or ""), named)
        root = beneath(tree.root, path)
    _check_release(tree, document["usesSdk"], root)
    sdk = _read_headers(tree, root)
    if sdk is None:
        _warn_of_older_release(document)
        # An empty folder that the project names may be a submodule that was not fetched.
        if root and os.path.isdir(tree.look_at(root)) and (given or os.listdir(root)):
            document.diagnostics.extend(_check_root(tree, root))
    return sdk or Sdk(root)


def find_bsvggen(tree: SourceTree, sdk: Sdk) -> Source | None:
    """Return the SDK's own SVG converter, if it has been built."""
    found = _find(tree, sdk.root, _BSVGGEN)
    return found and tree.use_program(found.name, found.path)


def _find(tree: SourceTree, root: str | None, name: str) -> Source | None:
    if root and _has_file(tree, root, name):
        return tree.use(os.path.basename(name), beneath(root, name))
    return None


def _has_file(tree: SourceTree, folder: str, name: str) -> bool:
    return os.path.isfile(tree.look_at(beneath(folder, name)))


def _read_headers(tree: SourceTree, root: str | None) -> Sdk | None:
    """AWTK's sources carry no version number, and each of these changed on a day of its own."""

    def header(name: str) -> str:
        source = _find(tree, root, f"src/{name}")
        text = read_limited(source.path, source.path, MIB).decode("latin-1") if source else ""
        return re.sub(r"(?s)/\*.*?\*/|//[^\n]*", "", text)

    listing = re.search(r"enum\s+_image_draw_type_t\s*\{([^}]*)", header(_DRAW_TYPES_HEADER))
    if listing is None:
        return None
    draw_types = tuple(name.lower() for name in re.findall(r"IMAGE_DRAW_(\w+)", listing[1]))

    def declares(name: str, word: str) -> bool:
        text = header(name)
        return word in text if text else "fill" in draw_types  # the newest of these changes

    return Sdk(
        root,
        draw_types,
        bsvg_version=2 if declares("svg/bsvg_common.h", "BSVG_VERSION") else 1,
        has_theme_event=declares("base/events.h", "EVT_THEME_WILL_CHANGE"),
        has_rotation=declares("base/image_manager.h", "orientation"),
        has_4_bit_glyphs=declares("base/font.h", "GLYPH_FMT_ALPHA4"),
    )


def _check_root(tree: SourceTree, root: str) -> Iterator[Diagnostic]:
    """For a folder without AWTK's headers. One with only its tools or its release is an SDK too."""
    if any(_has_file(tree, root, name) for name in (_BSVGGEN, "component.json")):
        return
    near = [os.path.dirname(root), *(beneath(root, name) for name in sorted(os.listdir(root)))]
    sdks = (each for each in near if _has_file(tree, each, f"src/{_DRAW_TYPES_HEADER}"))
    fix = next((f"name {shown(each)}" for each in sdks), "name the folder that has AWTK's src/")
    fault = "is named as the SDK but holds no AWTK, so this build is for 1.8 and later"
    yield warning("not-an-sdk", root, f"{fault}; {fix}")


def _warn_of_older_release(document: Field) -> None:
    """A lowest release says nothing of the one in use, so ">=2210" passes."""
    uses = document["usesSdk"]
    claims = uses["awtk:targetSdkVersion"], uses["awtk:maxSdkVersion"]
    for field in (*claims, document["dependencies"]["awtk"]):
        # A release's number starts with its year and month.
        release = re.search(r"(?:^[=\s]*|<=?\s*)(([0-9]{4})[0-9]?)\s*$", str(field.value))
        if release and int(release[2]) <= _LAST_OLDER_MONTH:
            fault = f"release {release[1]} is AWTK 1.7.1 or older, which reads some resources"
            fix = "name that SDK with AWTK_ROOT=DIR, or correct the release"
            field.warn("older-sdk", f"{fault} otherwise than this build writes them; {fix}")
            return


def _check_release(tree: SourceTree, uses: Field, root: str | None) -> None:
    with tolerated(uses):
        uses.object(required=False)
        oldest, newest = uses["awtk:minSdkVersion"], uses["awtk:maxSdkVersion"]
        low, high = number(oldest, 0, _LATEST, 0), number(newest, 0, _LATEST, _LATEST)
        number(uses["awtk:targetSdkVersion"], 0, _LATEST, 0)
        if low > high:
            newest.error(f"is below awtk:minSdkVersion, which is {low}")
    source = _find(tree, root, "component.json") if uses.present and low <= high else None
    if source is None:
        return
    release = str(Field(read_json(source.path, source.path), source.path)["release_id"].value)
    if re.fullmatch("[0-9]{1,12}", release) and not low <= int(release) <= high:
        field, bound = (
            (oldest, f"{low} or later") if int(release) < low else (newest, f"{high} or earlier")
        )
        field.error(f"asks for an SDK of release {bound}, but it is {release}; use another SDK")
