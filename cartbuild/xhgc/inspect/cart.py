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
from cartbuild.core.report.diagnostics import (
    CartbuildError,
    Diagnostic,
    failure,
    plural,
    quote,
    some_of,
)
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
    """An XHGC cart that is open for reading. `Cart` in core/inspect/cart.py describes its methods.

    `lock` is the path of its lock, if that is not the one beside it.
    """

    def __init__(self, path: str, lock: str | None, profile: Profile) -> None:
        self._image, self._lock_path, self._profile = read_cart(path), lock, profile

    @property
    def faults(self) -> Sequence[Diagnostic]:
        """The damage to the slots, MANF and INDEX."""
        return self._image.faults

    @cached_property
    def _lock(self) -> FoundLock:
        return find_lock(self._image, self._lock_path)

    @cached_property
    def _assets(self) -> list[Asset]:
        """The files, sorted by path. Of two with one path, the device finds only the first."""
        entries = {entry.path: entry for entry in reversed(self._image.entries)}
        locked, silenced = self._lock.files, self._lock.silenced
        assets = []
        for path in sorted(entries):
            asset = stored.describe_asset(self._image, entries[path], locked)
            if silenced and path in locked:
                asset = asset._replace(silenced=silenced.get(locked[path]["source"].text(""), ()))
            assets.append(asset)
        return assets

    def report(self) -> dict[str, Any]:
        """Describe the cart as the JSON data of `inspect`."""
        sources = {path: record["source"].value for path, record in self._lock.files.items()}
        files = [self._describe_file(each, sources.get(each.entry.path)) for each in self._assets]
        return {
            "target": "xhgc",
            "size": self._image.size,
            "meta": self._image.meta.as_json(),
            "layout": list(self._layout()),
            "files": files,
            "modules": self._modules(),
            "limits": self._limits(),
        }

    def pictures(self) -> Iterator[tuple[str, "Image"]]:
        """Decode the icon and each picture. A damaged one is left out."""
        if icon := stored.read_icon(self._image):
            yield ICON, icon
        for asset in self._assets:
            if picture := self._picture_if_whole(asset):
                yield asset.entry.path, picture

    def galleries(self) -> Iterator[Gallery]:
        """Return the atlases, fonts and maps as named pictures."""
        assets = {asset.entry.path: asset for asset in self._assets}
        return find_galleries(self._image, lambda path: self._picture_if_whole(assets.get(path)))

    def verify(self) -> tuple[list[str], list[Diagnostic]]:
        """Check the structure, the CRCs, the lock and the device's rules."""
        image, assets = self._image, self._assets
        count, crc_problems = verification.check_crcs(image)
        checked = ["structure", plural(count, "CRC")]
        found = [
            *image.faults,
            *crc_problems,
            *verification.check_agreement(image, assets, self._profile),
            *jpeg.check_jpegs(image, assets),
            *check_lock(image, self._lock),
        ]
        if self._lock.document is not None or self._lock.problems:
            checked.append("the lock")
        if not image.faults:  # or the device checks would blame files that we could not read
            loaded = list(map(jpeg.as_decoded, assets))
            found += verification.check_on_device(image, loaded, self._profile)
            checked.append("the device's rules")
        return checked, found

    def members(self, lz4: bool) -> tuple[list[Member], list[Diagnostic]]:
        """List the files to extract, with the pictures and the icon as PNG files.

        Compression is undone if the lock says which files have it, or if `lz4` asks for that.
        """
        if self._lock_path and self._lock.problems:
            raise CartbuildError(*self._lock.problems)
        image = self._image
        decompresses = lz4 or self._lock.document is not None
        members, left_compressed = [], []
        taken = _files_and_folders(asset.entry.path for asset in self._assets)
        for asset in self._assets:
            name = asset.entry.path
            is_named_jpeg = name.lower().endswith((".jpg", ".jpeg"))
            if asset.lz4 and not decompresses:
                left_compressed.append(name)
                members.append(Member(name, partial(image.file, asset.entry)))
            elif asset.entry.is_jpeg and asset.entry.format == JPEG and is_named_jpeg:
                members.append(Member(name, partial(self._jpeg, asset)))
            elif asset.is_shown or asset.entry.is_jpeg:
                if not name.lower().endswith(".png"):
                    name = free_name(name, ".png", taken)
                    taken.add(name.casefold())
                members.append(Member(name, partial(self._png, asset)))
            else:
                members.append(Member(name, partial(stored.plain_chunks, image, asset)))
        if icon := stored.read_icon(image):
            members.append(Member(free_name("icon", ".png", taken), lambda: [encode_png(icon)]))
        if not left_compressed:
            return members, []
        fact = f"left as stored, though it looks like lz4: {some_of(left_compressed)}"
        return members, [Diagnostic("note", image.path, f"{fact}; --lz4 undoes it")]

    def summary(self) -> Summary:
        """Hash the cart, its files, and the slots that are not compared through meta or files."""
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

    def _describe_file(self, asset: Asset, source: object) -> dict[str, object]:
        entry = asset.entry
        return {
            "path": entry.path,
            "source": source,
            "data_offset": entry.offset,
            "image_offset": self._image.offset_of(entry),
            "size": entry.size,
            "crc32": _stored_crc(entry.crc32),
            "compress": "lz4" if asset.lz4 else "none",
            **entry.describe_content(),
        }

    def _modules(self) -> list[dict[str, object]]:
        """Describe the modules that are linked into ENTRY."""
        code = verification.running_code(self._image)[0]
        arts = linked_art(code)
        modules = []
        for path, bytecode in linked_scripts(code).items():
            module = {"path": path, "size": len(bytecode), "type": "script"}
            if path in arts:
                module |= _describe_art(arts[path])
            modules.append(module)
        return modules

    def _picture(self, asset: Asset) -> "Image | None":
        if asset.entry.is_jpeg:
            return jpeg.read_picture(self._image, asset)
        return stored.read_picture(self._image, asset)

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
        """Describe the header, the slots and the padding between them, in file order."""
        image, end = self._image, HEADER_SIZE

        def part(name: str, offset: int, size: int, crc: int = 0) -> dict[str, object]:
            return {"name": name, "offset": offset, "size": size, "crc32": _stored_crc(crc)}

        yield part("header", 0, HEADER_SIZE, image.header.crc32)
        for number in image.segments:
            slot = image.header.slots[number]
            if slot.offset > end:
                yield part("padding", end, slot.offset - end)
            yield part(number.name, slot.offset, slot.size, slot.crc32)
            end = max(end, slot.offset + slot.size)
        if image.size > end:
            yield part("padding", end, image.size - end)

    def _limits(self) -> list[dict[str, object]]:
        """Describe how much the cart uses of each limit in the device's profile."""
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


def _stored_crc(crc: int) -> str | None:
    """Format a CRC from the cart, where zero means that there is none."""
    return format_crc(crc) if crc else None


def _files_and_folders(paths: Iterable[str]) -> set[str]:
    """Return these paths and all the folders that they lie in, case-folded."""
    found = set()
    for path in paths:
        parts = path.casefold().split("/")
        for depth in range(1, len(parts) + 1):
            found.add("/".join(parts[:depth]))
    return found


def _describe_art(art: ArtIndex) -> dict[str, object]:
    if art.kind == ATLAS_LIBRARY:
        return {"type": "atlas", "frames": list(art.frames), "animations": art.animations}
    return {"type": "font", "characters": "".join(art.frames)}
