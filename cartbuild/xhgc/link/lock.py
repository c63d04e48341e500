"""pack.lock.json: where everything lies in the image, and where it came from."""

from collections.abc import Mapping, Sequence

from cartbuild.core.crc import format_crc
from cartbuild.core.link.lockfile import encode_lock
from cartbuild.core.state.fingerprints import Fingerprint
from cartbuild.xhgc.check.cart_facts import Asset
from cartbuild.xhgc.format.header import Slot, SlotId
from cartbuild.xhgc.plan.cart_plan import CartPlan, PackedFile


def encode_cart_lock(
    cart: CartPlan,
    image: Fingerprint,
    slots: Mapping[SlotId, Slot],
    assets: Sequence[Asset],
    raw_sizes: Sequence[int],
    stripped: Sequence[PackedFile],
) -> bytes:
    """Every CRC here is the real one, whether or not its switch puts it in the image."""
    pack = cart.pack
    files = [
        {
            **_describe_origin(file),
            "data_offset": entry.offset,
            "image_offset": slots[SlotId.DATA].offset + entry.offset,
            "size": entry.size,
            "raw_size": raw_size,
            "crc32": format_crc(entry.crc32),
            "compress": "lz4" if file.chunk.lz4 else "none",
            **entry.describe_content(),
        }
        for file, (entry, *_), raw_size in zip(cart.files, assets, raw_sizes, strict=True)
    ]
    body = {
        "meta": pack.meta.as_json(),
        **cart.project,
        "image": {"size": image.size, "sha256": image.sha256, "alignment": pack.alignment},
        "hash": pack.crcs._asdict(),
        "manifest_name": next(filter(None, pack.manifest_names.values()), None),
        "slots": [describe_slot(number, slot) for number, slot in slots.items()],
        "files": files,
        **({"stripped": [_describe_origin(file) for file in stripped]} if stripped else {}),
    }
    return encode_lock("xhgc", body)


def describe_slot(number: SlotId, slot: Slot) -> dict[str, object]:
    place = {"offset": slot.offset, "size": slot.size, "crc32": format_crc(slot.crc32)}
    return {"slot": number.value, "name": number.name, **place}


def _describe_origin(file: PackedFile) -> dict[str, object]:
    source = file.source.name.encode(errors="replace").decode()
    return {"path": file.path, "source": source, "chunk": file.chunk.number}
