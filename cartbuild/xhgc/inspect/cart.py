"""A cart.bin, for `inspect`, `verify`, `extract` and `diff`."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from cartbuild.core.crc import format_crc
from cartbuild.core.files import read_chunks
from cartbuild.core.inspect.cart import ICON, Member, Summary, content_of
from cartbuild.core.inspect.extraction import encode_png, free_name
from cartbuild.core.inspect.gallery import Gallery
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, failure, quote, some_of
from cartbuild.xhgc.check.cart_facts import Asset
from cartbuild.xhgc.check.memory import copy_bytes, heap_to_load, picture_bytes
from cartbuild.xhgc.device.profile import Profile
from cartbuild.xhgc.format.header import HEADER_SIZE, SlotId
from cartbuild.xhgc.format.index import JPEG, SCRIPT
from cartbuild.xhgc.format.reader import read_cart
from cartbuild.xhgc.inspect import jpeg, stored, verification
from cartbuild.xhgc.inspect.galleries import find_galleries
from cartbuild.xhgc.inspect.locks import FoundLock, check_lock, find_lock
from cartbuild.xhgc.lua.art_index import ATLAS_LIBRARY, ArtIndex, linked_art
from cartbuild.xhgc.lua.loader import linked_scripts

if TYPE_CHECKING:
    from PIL.Image import Image


class XhgcCart:
    def __init__(self, path: str, lock: str | None, profile: Profile) -> None:
        self._image, self._lock_path, self._profile = read_cart(path), lock, profile

    @property
    def faults(self) -> Sequence[Diagnostic]:
        return self._image.faults

    @cached_property
    def _lock(self) -> FoundLock:
        return find_lock(self._image, self._lock_path)

    @cached_property
    def _assets(self) -> list[Asset]:
        """Of two files with one path, the device finds the first."""
        entries = {entry.path: entry for entry in reversed(self._image.entries)}
        locked = self._lock.files
        assets = [stored.describe_asset(self._image, entries[p], locked) for p in sorted(entries)]
        silenced = self._lock.silenced
        sources = (
            {path: each["source"].text("") for path, each in locked.items()} if silenced else {}
        )
        return [
            a._replace(silenced=silenced.get(sources.get(a.entry.path, ""), ())) for a in assets
        ]

    def report(self) -> dict[str, Any]:
        image, locked = self._image, self._lock.files
        files = [
            {
                "path": entry.path,
                "source": locked[entry.path]["source"].value if entry.path in locked else None,
                "data_offset": entry.offset,
                "image_offset": image.offset_of(entry),
                "size": entry.size,
                "crc32": format_crc(entry.crc32) if entry.crc32 else None,
                "compress": "lz4" if asset.lz4 else "none",
                **entry.describe_content(),
            }
            for asset in self._assets
            for entry in [asset.entry]
        ]
        return {
            "target": "xhgc",
            "size": image.size,
            "meta": image.meta.as_json(),
            "layout": list(self._layout()),
            "files": files,
            "modules": self._modules(),
            "limits": self._limits(),
        }

    def _modules(self) -> list[dict[str, object]]:
        """Those that are linked into ENTRY."""
        code = verification.running_code(self._image)[0]
        arts = linked_art(code)
        return [
            {"path": path, "size": len(module), "type": "script"}
            | (_describe_art(arts[path]) if path in arts else {})
            for path, module in linked_scripts(code).items()
        ]

    def pictures(self) -> Iterator[tuple[str, "Image"]]:
        """Decode the icon and each picture. A damaged one is left out."""
        if icon := stored.read_icon(self._image):
            yield ICON, icon
        for asset in self._assets:
            if picture := self._picture_if_whole(asset):
                yield asset.entry.path, picture

    def galleries(self) -> Iterator[Gallery]:
        """Cut the atlases and fonts into named pictures."""
        assets = {asset.entry.path: asset for asset in self._assets}
        return find_galleries(self._image, lambda path: self._picture_if_whole(assets.get(path)))

    def verify(self) -> tuple[list[str], list[Diagnostic]]:
        image, assets = self._image, self._assets
        count, found = verification.check_crcs(image)
        found = [*image.faults, *found, *verification.check_agreement(image, assets, self._profile)]
        found += [*jpeg.check_jpegs(image, assets), *check_lock(image, self._lock)]
        checked = ["structure", f"{count:,} CRC{'' if count == 1 else 's'}"]
        checked += ["the lock"] if self._lock != FoundLock() else []
        if not image.faults:  # or the device checks would blame files that we could not read
            loaded = list(map(jpeg.as_decoded, assets))
            found += verification.check_on_device(image, loaded, self._profile)
            checked.append("the device's rules")
        return checked, found

    def members(self, lz4: bool) -> tuple[list[Member], list[Diagnostic]]:
        image, undo = self._image, lz4 or self._lock.document is not None
        if self._lock_path and self._lock.problems:
            raise CartbuildError(*self._lock.problems)
        members, packed = [], []
        paths = [asset.entry.path.casefold().split("/") for asset in self._assets]
        taken = {"/".join(parts[: at + 1]) for parts in paths for at in range(len(parts))}
        for asset in self._assets:
            name = asset.entry.path
            is_named_jpeg = name.lower().endswith((".jpg", ".jpeg"))
            if asset.lz4 and not undo:
                packed.append(name)
                members.append(Member(name, partial(image.file, asset.entry)))
            elif asset.entry.is_jpeg and asset.entry.format == JPEG and is_named_jpeg:
                members.append(Member(name, partial(self._jpeg, asset)))
            elif asset.is_shown or asset.entry.is_jpeg:
                name = name if name.lower().endswith(".png") else free_name(name, ".png", taken)
                taken.add(name.casefold())
                members.append(Member(name, partial(self._png, asset)))
            else:
                members.append(Member(name, partial(stored.plain_chunks, image, asset)))
        if icon := stored.read_icon(image):
            members.append(Member(free_name("icon", ".png", taken), lambda: [encode_png(icon)]))
        message = f"left as stored, though it looks like lz4: {some_of(packed)}; --lz4 undoes it"
        return members, [Diagnostic("note", image.path, message)] if packed else []

    def summary(self) -> Summary:
        image, described = self._image, (SlotId.MANF, SlotId.INDEX, SlotId.DATA)
        return Summary(
            whole=content_of(read_chunks(image.path)),
            meta=image.meta.as_json(),
            parts={
                n.name: content_of(image.segment(n)) for n in image.segments if n not in described
            },
            files={
                entry.path: content_of(image.file(entry), str(entry.describe_content()))
                for entry in reversed(image.entries)
            },
        )

    def _picture(self, asset: Asset) -> "Image | None":
        read = jpeg.read_picture if asset.entry.is_jpeg else stored.read_picture
        return read(self._image, asset)

    def _picture_if_whole(self, asset: Asset | None) -> "Image | None":
        if asset:
            with suppress(CartbuildError):  # `verify` reports it
                return self._picture(asset)
        return None

    def _jpeg(self, asset: Asset) -> Iterable[bytes]:
        return [jpeg.read_jpeg(self._image, asset)]

    def _png(self, asset: Asset) -> Iterable[bytes]:
        picture = self._picture(asset)
        if picture is None:
            fault = f"{quote(asset.entry.path)} does not hold the pixels that the index promises"
            raise failure(self._image.path, f"{fault}; build or copy the cart again")
        return [encode_png(picture)]

    def _layout(self) -> Iterator[dict[str, object]]:
        image, end = self._image, HEADER_SIZE

        def part(name: str, offset: int, size: int, crc: int = 0) -> dict[str, object]:
            crc32 = format_crc(crc) if crc else None
            return {"name": name, "offset": offset, "size": size, "crc32": crc32}

        yield part("header", 0, HEADER_SIZE, image.header.crc32)
        for number in image.segments:
            slot = image.header.slots[number]
            if slot.offset > end:
                yield part("padding", end, slot.offset - end)
            yield part(number.name, *slot)
            end = max(end, slot.offset + slot.size)
        if image.size > end:
            yield part("padding", end, image.size - end)

    def _limits(self) -> list[dict[str, object]]:
        assets = list(map(jpeg.as_decoded, self._assets))
        data = [a.entry.size for a in assets if a.entry.type != SCRIPT and not a.is_shown]
        code, code_size = verification.running_code(self._image)
        pictures = sum(picture_bytes(asset) + copy_bytes(asset) for asset in assets)
        uses = {
            "max_files": ("files", len(self._image.entries)),
            "image_memory_bytes": ("image memory", pictures),
            "lua_heap_bytes": ("ENTRY in the Lua heap", max(code_size, heap_to_load(code))),
            "max_data_bytes": ("largest data file", max(data, default=0)),
        }
        if self._profile.max_resource_bytes:
            sizes = (asset.entry.size for asset in assets if asset.entry.type != SCRIPT)
            uses["max_resource_bytes"] = ("largest resource", max(sizes, default=0))
        return [
            {
                "name": name,
                "label": label,
                "used": used,
                "limit": getattr(self._profile, name),
                "unit": "bytes" if name.endswith("bytes") else "files",
            }
            for name, (label, used) in uses.items()
        ]


def _describe_art(art: ArtIndex) -> dict[str, object]:
    if art.kind == ATLAS_LIBRARY:
        return {"type": "atlas", "frames": list(art.frames), "animations": art.animations}
    return {"type": "font", "characters": "".join(art.frames)}
