"""Image widgets: their views, the memory those take, and when they stretch."""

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
    """The firmware lays out the whole screen whenever an image works out its scale."""

    def __init__(self, assets: Assets, layout: PendingLayout) -> None:
        self._assets, self._layout = assets, layout

    def apply(self, image: Widget, table: Fields) -> None:
        before = image.wanted
        picture = self._source(table)
        if picture:
            flips = before[2:] if before else ()
            wanted = View(picture, Rect(0, 0, picture.width, picture.height), *flips)
        elif before:
            wanted = before
        else:
            raise refused("src", "is required")
        region = properties.rect_in(table, "region")
        whole = Rect(0, 0, wanted.picture.width, wanted.picture.height)
        if region and (region.is_empty or not whole.covers(region)):
            raise refused("region", "is outside the image", f"it is {whole[2]} x {whole[3]}")
        image.wanted = wanted = wanted._replace(region=region) if region else wanted
        try:
            self._apply_style(image, table, wanted)
            if picture or region or image.wanted != wanted:
                self._show(image, image.wanted)
            if not before:
                image.rect = Rect(0, 0, *wanted.region[2:])
            properties.apply_common(image, table)
        except Refusal:
            if picture and before:
                image.wanted = before
                with suppress(Refusal):
                    self._show(image, before)
            raise
        stretched, image.stretches = image.stretches, image.laid_out[2:] != wanted.region[2:]
        if image.stretches and not stretched:
            self._layout.update()

    def _source(self, table: Fields) -> IndexEntry | None:
        source = table.get(b"src")
        if source is None:
            return None
        if isinstance(source, AssetHandle):
            entry, invalid = source.entry, "invalid image asset"
        elif not isinstance(source, bytes):
            raise refused("src", "expects a path or image asset handle")
        elif not (path := as_text(c_string(source))):
            raise refused("src", "must not be empty")
        elif path_fault(path):
            raise refused("src", "is not a valid cart path")
        else:
            entry, invalid = self._assets.load_picture(path), "invalid image resource"
        if not 0 < entry.width * entry.height * 4 <= entry.size:
            raise Refusal(invalid, "it has fewer bytes than its pixels need; is it compressed?")
        return entry

    def _apply_style(self, image: Widget, table: Fields, wanted: View) -> None:
        if (style := properties.table_in(table, "style")) is None:
            return
        properties.check_keys(style, "ImageStyle", image)
        if (alpha := properties.integer_in(style, "style.alpha", _COLOURS, BYTE)) is not None:
            image.image_alpha = alpha
        if (tint := properties.integer_in(style, "style.tint", _COLOURS)) is not None:
            image.tint = tint & 0xFFFFFF
        flip_x = properties.boolean_in(style, "style.flip_x", wanted.flip_x)
        image.wanted = wanted._replace(flip_x=flip_x)
        flip_y = properties.boolean_in(style, "style.flip_y", wanted.flip_y)
        image.wanted = image.wanted._replace(flip_y=flip_y)

    def _show(self, image: Widget, view: View) -> None:
        is_cropped = view.region[2:] != (view.picture.width, view.picture.height)
        size = copy_bytes(*view.region[2:], is_altered=is_cropped or view.flip_x or view.flip_y)
        if size > image.copy_bytes:
            self._assets.memory.copy(size)
            image.copy_bytes = size
        image.view = view
        if image.stretches:
            self._layout.update()
