"""The output that callers of xhgc-pack expect: its JSON records, and its header commands."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress

from cartbuild.core.crc import format_crc
from cartbuild.core.files import beneath, name_to_text
from cartbuild.core.link.lockfile import read_lock
from cartbuild.core.plan import Job
from cartbuild.core.read.jsonfile import locate
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic
from cartbuild.core.writing import OUTPUT_ENDINGS, marked, write_files
from cartbuild.xhgc.convert.scripts import SCRIPT_SUFFIXES
from cartbuild.xhgc.drop_in.settings import PLACEHOLDER, blank_fields, read_as_xhgc_pack
from cartbuild.xhgc.format import header
from cartbuild.xhgc.format.reader import read_header
from cartbuild.xhgc.read.meta import read_meta

# The steps that xhgc-pack reports, and the segments that each one writes.
_STEPS = {"icon": ["ICON"], "manf": ["MANF"], "entry": ["ENTRY"], "data": ["INDEX", "DATA"]}


def finished_steps(job: Job) -> list[dict[str, object]]:
    """Return the record of each step of a successful build.

    `file_size` is the size that xhgc-pack's image has after that step.
    """
    lock = read_lock(job.lock or "", job.target).value
    slots = {slot["name"]: slot for slot in lock["slots"]}
    absent = {"offset": 0, "size": 0, "crc32": format_crc(0)}
    records = []
    file_size = 0
    for step, names in _STEPS.items():
        facts = {}
        for name in names:
            slot = slots.get(name, absent)
            for key in ("offset", "size", "crc32"):
                facts[f"{name.lower()}_{key}"] = slot[key]
            end = slot["offset"] + slot["size"]
            padding = -end % lock["image"]["alignment"]
            if name == "INDEX":
                facts["index_padding_size"] = padding
            else:
                facts["padding_size"] = padding
            file_size = max(file_size, end + padding)
        records.append({"step": step, "status": "ok", "file_size": file_size, **facts})
    _, cart_header = read_header(job.output)
    records[0]["header_crc32"] = format_crc(cart_header.crc32)
    records[-1]["files_in_data"] = len(lock["files"])
    return records


def problem_records(diagnostics: Sequence[Diagnostic], pack: str) -> list[dict[str, object]]:
    """Return a record for each error and warning, with the columns of CartDark Studio's table."""
    problems = [each for each in diagnostics if each.severity != "note"]
    if not problems:
        return []
    icon = _icon_path(pack)
    return [_problem_record(each, icon) for each in problems]


def failed_step(
    diagnostics: Sequence[Diagnostic], records: Sequence[Mapping[str, object]]
) -> dict[str, object]:
    """Return the last record of a failed build. `records` are those of `problem_records`."""
    step = next((each["step"] for each in records if each["severity"] == "error"), "data")
    message = "\n".join(str(each) for each in diagnostics if each.severity == "error")
    return {"step": step, "status": "error", "file_size": 0, "message": message}


def _problem_record(problem: Diagnostic, icon: str | None) -> dict[str, object]:
    path = beneath(os.getcwd(), problem.file)
    key = problem.key or ""
    line, column = problem.line, None
    if key and line is None:
        with suppress(CartbuildError, OSError, ValueError):  # it has changed since it was read
            line, column = locate(path, key)
    file = None
    message = problem.message
    if key:
        message = f"{key}: {message}"
    if os.path.lexists(path):
        file = name_to_text(path)  # absolute, as Studio does not run us in the project's folder
    elif problem.file:  # a flag or a missing file
        message = f"{problem.file}: {message}"
    return {
        "severity": problem.severity,
        "message": message,
        "file": file,
        "line": line,
        "column": column,
        "step": _step_of(path, key, icon),
        "name": problem.name,
    }


def _step_of(path: str, key: str, icon: str | None) -> str:
    """Return the step in which xhgc-pack would meet a problem with this file and key."""
    if key == "/meta/entry" or path.lower().endswith(SCRIPT_SUFFIXES):
        return "entry"
    if key.startswith("/icon") or path == icon:
        return "icon"
    if key.startswith("/meta"):
        return "manf"
    return "data"


def _icon_path(pack: str) -> str | None:
    """Return the path of the project's icon, or None if pack.json is too broken to tell."""
    with suppress(CartbuildError, OSError):
        if name := read_as_xhgc_pack(pack, pack)["icon"]["path"].path(""):
            return beneath(os.path.dirname(pack), name)
    return None


def write_bare_header(pack: str, output: str, inputs: Mapping[str, str]) -> None:
    """Write a header with no slots. `inputs` are the project's files, which must not be lost."""
    document = read_as_xhgc_pack(pack, pack)
    document["format"].choice(["XHGC_PACK"])
    blanks = blank_fields(document, {})
    meta = read_meta(document["meta"], dict.fromkeys(blanks, PLACEHOLDER))._replace(**blanks)
    document.finish()
    bare = header.encode_header(meta, {}, with_crc=True)
    write_files({output: [bare]}, marked(header.MAGIC, *OUTPUT_ENDINGS), inputs)


def header_fields(path: str) -> tuple[dict[str, object], list[tuple[str, int, header.Slot]]]:
    """Return a header's values by xhgc-pack's labels, and each slot's name, position and value."""
    _, cart_header = read_header(path)
    meta = cart_header.meta
    fields = {
        "Magic": header.MAGIC.decode(),
        "Header Version": header.VERSION,
        "Header Size": header.HEADER_SIZE,
        "Flags": cart_header.flags,
        "Cart ID": hex(meta.cart_id),
        "Title": meta.title,
        "Title (ZH)": meta.title_zh,
        "Publisher": meta.publisher,
        "Version": meta.version,
        "Entry": meta.entry,
        "Min FW": meta.min_fw,
        "CRC32": format_crc(cart_header.crc32),
    }
    slots = [
        (number.name, header.slot_position(number), slot)
        for number, slot in cart_header.slots.items()
    ]
    return fields, slots


def header_crc_is_right(path: str) -> bool:
    """Return whether the CRC in a cart's header matches the header's bytes."""
    raw, cart_header = read_header(path)
    return cart_header.crc32 == header.header_crc(raw)
