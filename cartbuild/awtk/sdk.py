"""Finds the AWTK SDK, and reads from its C headers which resource formats it expects.

The SDK is optional. Without one, the resources are made for AWTK 1.8 and later.
"""

import os
import re
from typing import NamedTuple

from cartbuild.awtk.options import DESIGNER_SDK_ROOT, VARIABLE, Variables
from cartbuild.awtk.project import errors_as_warnings, read_number
from cartbuild.core.files import beneath, name_to_text, read_limited, shown
from cartbuild.core.items import Source
from cartbuild.core.read.fields import Field
from cartbuild.core.read.jsonfile import read_json
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import Diagnostic, failure, warning
from cartbuild.core.report.sizes import MIB

_BSVGGEN = "bin/bsvggen.exe" if os.name == "nt" else "bin/bsvggen"
_DRAW_TYPES_HEADER = "src/base/bitmap.h"
_RELEASE_FILE = "component.json"
_MAX_RELEASE = 10**12
_MONTH_OF_1_7_1 = 2211  # AWTK 1.7.1 came out in November 2022
_DRAW_TYPES = (
    "default",
    "center",
    "icon",
    "scale",
    "scale_auto",
    "scale_down",
    "scale_w",
    "scale_h",
    "fill",
    "repeat",
    "repeat_x",
    "repeat_y",
    "repeat_y_inverse",
    "patch9",
    "patch3_x",
    "patch3_y",
    "patch3_x_scale_y",
    "patch3_y_scale_x",
    "repeat9",
    "repeat3_x",
    "repeat3_y",
)


class Sdk(NamedTuple):
    """The place and the features of the app's AWTK. The defaults describe 1.8 and later."""

    root: str | None = None
    draw_types: tuple[str, ...] = _DRAW_TYPES  # the ways to draw an image, in order of number
    bsvg_version: int = 2
    has_theme_event: bool = True  # EVT_THEME_WILL_CHANGE
    has_rotation: bool = True  # a bitmap's header has an `orientation` field
    has_4_bit_glyphs: bool = True


def find_sdk(tree: SourceTree, document: Field, awtk_root: str | None, variables: Variables) -> Sdk:
    """Find the SDK, check that it suits the project, and return its features.

    `awtk_root` is the value of AWTK_ROOT. It overrides awtkRoot in the project's `document`.
    """
    root = _find_root(tree, document, awtk_root, variables)
    _check_release(tree, document["usesSdk"], root)
    if sdk := _read_headers(tree, root):
        return sdk
    _warn_of_older_release(document)
    if root and os.path.isdir(tree.look_at(root)):
        # An empty folder that the project names may be a git submodule that was not fetched.
        may_be_submodule = not awtk_root and not os.listdir(root)
        if not may_be_submodule and not _has_tools_or_release(tree, root):
            document.diagnostics.append(_not_an_sdk(tree, root))
    return Sdk(root)


def find_bsvggen(tree: SourceTree, sdk: Sdk) -> Source | None:
    """Return the SDK's own SVG converter, if it has been built."""
    if program := _find_file(tree, sdk.root, _BSVGGEN):
        return tree.use_program(program.name, program.path)
    return None


def _find_root(
    tree: SourceTree, document: Field, awtk_root: str | None, variables: Variables
) -> str | None:
    """Return the SDK's folder, or None if awtkRoot uses a variable that is not set."""
    field = document["awtkRoot"]
    is_from_designer_1 = re.match("0*[1-9]", str(document["creator"]["version"].value))
    if is_from_designer_1 and not field.present and not awtk_root:
        fix = f'"{DESIGNER_SDK_ROOT}" is the usual value'
        field.error(f"is required in a project from Designer 1.0.0 or later; {fix}")
    with errors_as_warnings(field):
        template = field.path("") or DESIGNER_SDK_ROOT

    if awtk_root:
        if not os.path.isdir(tree.look_at(awtk_root)):
            message = "AWTK_ROOT is not a folder; point it at the SDK, or leave it out"
            raise failure(awtk_root, message)
        return awtk_root
    if not all(variables(name) for name in VARIABLE.findall(template)):
        return None
    path = VARIABLE.sub(lambda match: name_to_text(variables(match[1]) or ""), template)
    return beneath(tree.root, path)


def _find_file(tree: SourceTree, root: str | None, name: str) -> Source | None:
    """Return a file of the SDK if it exists, and make it an input of the build."""
    if root and _has_file(tree, root, name):
        return tree.use(os.path.basename(name), beneath(root, name))
    return None


def _has_file(tree: SourceTree, folder: str, name: str) -> bool:
    return os.path.isfile(tree.look_at(beneath(folder, name)))


def _read_headers(tree: SourceTree, root: str | None) -> Sdk | None:
    """Return the features that the SDK's headers declare, or None if it has no headers.

    Each feature is looked for by itself, because AWTK's sources have no version number and the
    features arrived at different times.
    """
    enum = re.search(
        r"enum\s+_image_draw_type_t\s*\{([^}]*)", _read_header(tree, root, _DRAW_TYPES_HEADER)
    )
    if enum is None:
        return None
    draw_types = tuple(name.lower() for name in re.findall(r"IMAGE_DRAW_(\w+)", enum[1]))

    def declares(header: str, word: str) -> bool:
        if text := _read_header(tree, root, header):
            return word in text
        # The header is missing. "fill" is the newest feature, so it implies all the others.
        return "fill" in draw_types

    return Sdk(
        root,
        draw_types,
        bsvg_version=2 if declares("src/svg/bsvg_common.h", "BSVG_VERSION") else 1,
        has_theme_event=declares("src/base/events.h", "EVT_THEME_WILL_CHANGE"),
        has_rotation=declares("src/base/image_manager.h", "orientation"),
        has_4_bit_glyphs=declares("src/base/font.h", "GLYPH_FMT_ALPHA4"),
    )


def _read_header(tree: SourceTree, root: str | None, name: str) -> str:
    """Return a C header without its comments, or an empty string if it does not exist."""
    source = _find_file(tree, root, name)
    if source is None:
        return ""
    text = read_limited(source.path, source.path, MIB).decode("latin-1")
    return re.sub(r"(?s)/\*.*?\*/|//[^\n]*", "", text)


def _has_tools_or_release(tree: SourceTree, root: str) -> bool:
    """Return whether a folder without AWTK's headers is still an SDK."""
    return _has_file(tree, root, _BSVGGEN) or _has_file(tree, root, _RELEASE_FILE)


def _not_an_sdk(tree: SourceTree, root: str) -> Diagnostic:
    """Return the warning for a wrong folder. If the SDK is one level up or down, it says so."""
    fix = "name the folder that has AWTK's src/"
    children = [beneath(root, name) for name in sorted(os.listdir(root))]
    for folder in [os.path.dirname(root), *children]:
        if _has_file(tree, folder, _DRAW_TYPES_HEADER):
            fix = f"name {shown(folder)}"
            break
    problem = "is named as the SDK but does not contain AWTK, so this build is for 1.8 and later"
    return warning("not-an-sdk", root, f"{problem}; {fix}")


def _warn_of_older_release(document: Field) -> None:
    """Warn if the project says that it is for AWTK 1.7.1 or older.

    A minimum release says nothing about the one in use, so ">=2210" gets no warning.
    """
    fields = (
        document["usesSdk"]["awtk:targetSdkVersion"],
        document["usesSdk"]["awtk:maxSdkVersion"],
        document["dependencies"]["awtk"],
    )
    for field in fields:
        # A release's number starts with two digits for its year and two for its month.
        match = re.search(
            r"(?:^[=\s]*|<=?\s*)(?P<release>(?P<month>[0-9]{4})[0-9]?)\s*$", str(field.value)
        )
        if match and int(match["month"]) <= _MONTH_OF_1_7_1:
            field.warn(
                "older-sdk",
                f"release {match['release']} is AWTK 1.7.1 or older, but this build writes the "
                "formats of 1.8 and later; name that SDK with AWTK_ROOT=DIR, or fix the release",
            )
            return


def _check_release(tree: SourceTree, uses_sdk: Field, root: str | None) -> None:
    """Check that the SDK's release, if it states one, is in the range that `usesSdk` allows."""
    with errors_as_warnings(uses_sdk):
        uses_sdk.object(required=False)
        min_field = uses_sdk["awtk:minSdkVersion"]
        max_field = uses_sdk["awtk:maxSdkVersion"]
        oldest = read_number(min_field, 0, _MAX_RELEASE, 0)
        newest = read_number(max_field, 0, _MAX_RELEASE, _MAX_RELEASE)
        read_number(uses_sdk["awtk:targetSdkVersion"], 0, _MAX_RELEASE, 0)
        if oldest > newest:
            max_field.error(f"is below awtk:minSdkVersion, which is {oldest}")
    if not uses_sdk.present or oldest > newest:
        return
    source = _find_file(tree, root, _RELEASE_FILE)
    if source is None:
        return
    release = str(Field(read_json(source.path, source.path), source.path)["release_id"].value)
    if not re.fullmatch("[0-9]{1,12}", release):
        return
    mismatch = f"but the SDK is release {release}; use another SDK"
    if int(release) < oldest:
        min_field.error(f"asks for release {oldest} or later, {mismatch}")
    elif int(release) > newest:
        max_field.error(f"asks for release {newest} or earlier, {mismatch}")
