"""pack.lock.json: where everything lies in the image, and where it came from."""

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
    """Every CRC here is the real one, whether or not its switch puts it in the image."""
    pack = cart.pack
    files = [
        {
            **_describe_origin(entry.path, asset.origin, asset.chunk),
            "data_offset": entry.offset,
            "image_offset": slots[SlotId.DATA].offset + entry.offset,
            "size": entry.size,
            "raw_size": asset.raw_size,
            "crc32": format_crc(entry.crc32),
            "compress": "lz4" if asset.lz4 else "none",
            **entry.describe_content(),
        }
        for asset in assets
        for entry in [asset.entry]
    ]
    optional = {
        "stripped": [_describe_origin(f.path, f.source.name, f.chunk.key) for f in stripped],
        "modules": [_describe_origin(m.path, m.origin, m.chunk and m.chunk.key) for m in modules],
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
        "slots": [describe_slot(number, slot) for number, slot in slots.items()],
        "files": files,
        **{key: value for key, value in optional.items() if value},
    }
    return encode_lock("xhgc", body)


def describe_slot(number: SlotId, slot: Slot) -> dict[str, object]:
    place = {"offset": slot.offset, "size": slot.size, "crc32": format_crc(slot.crc32)}
    return {"slot": number.value, "name": number.name, **place}


def _describe_origin(path: str, source: str, chunk_key: str | None) -> dict[str, object]:
    number = int(chunk_key.rpartition("/")[2]) if chunk_key else None
    return {"path": path, "source": source.encode(errors="replace").decode(), "chunk": number}
