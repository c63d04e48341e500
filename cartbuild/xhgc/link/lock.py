"""Write pack.lock.json, which says where everything is in the image, and where it came from."""

from collections.abc import Mapping, Sequence

from cartbuild.core.crc import format_crc
from cartbuild.core.link.lockfile import encode_lock
from cartbuild.core.state.fingerprints import Fingerprint
from cartbuild.xhgc.check.cart_facts import Asset
from cartbuild.xhgc.convert.modules import GeneratedModule
from cartbuild.xhgc.format.header import Slot, SlotId
from cartbuild.xhgc.plan.cart_plan import CartPlan, PackedFile


def encode_cart_lock(
    cart: CartPlan,
    image: Fingerprint,
    slots: Mapping[SlotId, Slot],
    assets: Sequence[Asset],
    stripped: Sequence[PackedFile],
    modules: Sequence[GeneratedModule],
) -> bytes:
    """Return the lock. It has every real CRC, also those that the image stores as zero."""
    pack = cart.pack
    optional = {
        "stripped": [
            _describe_origin(file.path, file.source.name, file.chunk.key) for file in stripped
        ],
        "modules": [
            _describe_origin(module.path, module.origin, module.chunk and module.chunk.key)
            for module in modules
        ],
        "atlas_sources": [
            _describe_origin(atlas.module.path, source.name, sheet.chunk.key)
            for atlas in cart.generated.atlases
            for sheet in atlas.sheets
            for source in sheet.conversion.sources
        ],
        "silence": cart.silenced,
    }
    body = {
        "meta": pack.meta.as_json(),
        **cart.project,
        "image": {"size": image.size, "sha256": image.sha256, "alignment": pack.alignment},
        "hash": pack.crcs._asdict(),
        "manifest_name": next(filter(None, pack.manifest_names.values()), None),
        "slots": [_describe_slot(number, slot) for number, slot in slots.items()],
        "files": [_describe_file(asset, slots[SlotId.DATA].offset) for asset in assets],
        **{key: value for key, value in optional.items() if value},
    }
    return encode_lock("xhgc", body)


def _describe_slot(number: SlotId, slot: Slot) -> dict[str, object]:
    place = {"offset": slot.offset, "size": slot.size, "crc32": format_crc(slot.crc32)}
    return {"slot": number.value, "name": number.name, **place}


def _describe_file(asset: Asset, data_start: int) -> dict[str, object]:
    entry = asset.entry
    return {
        **_describe_origin(entry.path, asset.origin, asset.chunk),
        "data_offset": entry.offset,
        "image_offset": data_start + entry.offset,
        "size": entry.size,
        "raw_size": asset.raw_size,
        "crc32": format_crc(entry.crc32),
        "compress": "lz4" if asset.lz4 else "none",
        **entry.describe_content(),
    }


def _describe_origin(path: str, source: str, chunk_key: str | None) -> dict[str, object]:
    """Say which source file and which chunk a pack path comes from."""
    number = None
    if chunk_key:
        number = int(chunk_key.removeprefix("/chunks/"))
    source = source.encode(errors="replace").decode()  # a file's name may not be UTF-8
    return {"path": path, "source": source, "chunk": number}
