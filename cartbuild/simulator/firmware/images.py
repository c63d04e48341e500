"""Set the properties of image widgets: what each shows, the memory for that, and its scaling."""

from contextlib import suppress

from cartbuild.simulator.display.shapes import Rect
from cartbuild.simulator.firmware import properties
from cartbuild.simulator.firmware.assets import AssetHandle, Assets
from cartbuild.simulator.firmware.properties import BYTE, refused
from cartbuild.simulator.firmware.widgets import PendingLayout, View, Widget
from cartbuild.simulator.lua.values import Fields, Refusal, as_text, c_string
from cartbuild.xhgc.device.rules import copy_bytes, path_fault
from cartbuild.xhgc.format.index import IndexEntry

_COLOURS = range(-(1 << 31), 1 << 32)


class Images:
    """Applies tables of properties to image widgets.

    The firmware lays out the whole screen whenever an image works out its scale, so this does too.
    """

    def __init__(self, assets: Assets, layout: PendingLayout) -> None:
        self._assets = assets
        self._layout = layout

    def apply(self, image: Widget, table: Fields) -> None:
        """Create or patch an image. After a refusal, only a new `src` is undone."""
        before = image.wanted
        picture = self._source(table)
        if picture:
            wanted = View(picture, _whole(picture))
            if before:
                wanted = wanted._replace(flip_x=before.flip_x, flip_y=before.flip_y)
        elif before:
            wanted = before
        else:
            raise refused("src", "is required")
        region = properties.rect_in(table, "region")
        if region:
            whole = _whole(wanted.picture)
            if region.is_empty or not whole.covers(region):
                advice = f"the picture is {whole.width} x {whole.height}"
                raise refused("region", "is outside the image", advice)
            wanted = wanted._replace(region=region)
        image.wanted = wanted
        try:
            self._apply_style(image, table, wanted)
            if picture or region or image.wanted != wanted:
                self._show(image, image.wanted)
            if not before:
                image.rect = Rect(0, 0, wanted.region.width, wanted.region.height)
            properties.apply_common(image, table)
        except Refusal:
            if picture and before:
                image.wanted = before
                with suppress(Refusal):
                    self._show(image, before)
            raise
        # The firmware compares the size of the last frame, not the size that was just set.
        was_stretching = image.stretches
        image.stretches = image.laid_out[2:] != wanted.region[2:]
        if image.stretches and not was_stretching:
            self._layout.update()

    def _source(self, table: Fields) -> IndexEntry | None:
        """Load the picture that the table's `src` names. Return None if it has no `src`."""
        source = table.get(b"src")
        if source is None:
            return None
        if isinstance(source, AssetHandle):
            entry = source.entry
            invalid = "invalid image asset"
        elif isinstance(source, bytes):
            path = as_text(c_string(source))
            if not path:
                raise refused("src", "must not be empty")
            if path_fault(path):
                raise refused("src", "is not a valid cart path")
            entry = self._assets.load_picture(path)
            invalid = "invalid image resource"
        else:
            raise refused("src", "expects a path or image asset handle")
        if not 0 < entry.width * entry.height * 4 <= entry.size:
            raise Refusal(invalid, "it has fewer bytes than its pixels need; is it compressed?")
        return entry

    def _apply_style(self, image: Widget, table: Fields, wanted: View) -> None:
        """Set the style's properties one by one, so that a refusal keeps the earlier ones."""
        style = properties.table_in(table, "style")
        if style is None:
            return
        properties.check_keys(style, "ImageStyle", image)
        alpha = properties.integer_in(style, "style.alpha", _COLOURS, BYTE)
        if alpha is not None:
            image.image_alpha = alpha
        tint = properties.integer_in(style, "style.tint", _COLOURS)
        if tint is not None:
            image.tint = tint & 0xFFFFFF
        flip_x = properties.boolean_in(style, "style.flip_x", wanted.flip_x)
        image.wanted = wanted._replace(flip_x=flip_x)
        flip_y = properties.boolean_in(style, "style.flip_y", wanted.flip_y)
        image.wanted = image.wanted._replace(flip_y=flip_y)

    def _show(self, image: Widget, view: View) -> None:
        """Show a view, and take the memory for a copy of the picture if the view needs one."""
        is_cropped = view.region[2:] != (view.picture.width, view.picture.height)
        is_altered = is_cropped or view.flip_x or view.flip_y
        size = copy_bytes(view.region.width, view.region.height, is_altered=is_altered)
        if size > image.copy_bytes:
            self._assets.memory.copy(size)
            image.copy_bytes = size
        image.view = view
        if image.stretches:
            self._layout.update()


def _whole(picture: IndexEntry) -> Rect:
    return Rect(0, 0, picture.width, picture.height)
