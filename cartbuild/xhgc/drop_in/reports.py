"""What callers of xhgc-pack expect to get: its progress records, and its header commands."""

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
from cartbuild.xhgc.drop_in.settings import FILLER, blank_fields, read_as_xhgc_pack
from cartbuild.xhgc.format import header
from cartbuild.xhgc.format.reader import read_header
from cartbuild.xhgc.read.meta import read_meta

_STEPS = {"icon": ["ICON"], "manf": ["MANF"], "entry": ["ENTRY"], "data": ["INDEX", "DATA"]}


def finished_steps(job: Job) -> list[dict[str, object]]:
    """One record for each step. `file_size` is how far the image reaches once that step is in."""
    lock = read_lock(job.lock or "", job.target).value
    slots, alignment = {slot["name"]: slot for slot in lock["slots"]}, lock["image"]["alignment"]
    records, reach = [], 0
    for step, names in _STEPS.items():
        facts = {}
        for name in names:
            slot = slots.get(name, {"offset": 0, "size": 0, "crc32": format_crc(0)})
            end = slot["offset"] + slot["size"]
            reach = max(reach, end + -end % alignment)
            facts.update(
                {f"{name.lower()}_{key}": slot[key] for key in ("offset", "size", "crc32")}
            )
            facts["index_padding_size" if name == "INDEX" else "padding_size"] = -end % alignment
        records.append({"step": step, "status": "ok", "file_size": reach, **facts})
    records[0]["header_crc32"] = format_crc(read_header(job.output)[1].crc32)
    records[-1]["files_in_data"] = len(lock["files"])
    return records


def problem_records(diagnostics: Sequence[Diagnostic], pack: str) -> list[dict[str, object]]:
    """One for each error and warning, with the columns of CartDark Studio's table."""
    problems = [each for each in diagnostics if each.severity != "note"]
    icon = _icon_path(pack) if problems else None
    return [_problem_record(each, icon) for each in problems]


def failed_step(
    diagnostics: Sequence[Diagnostic], records: Sequence[Mapping[str, object]]
) -> dict[str, object]:
    step = next((each["step"] for each in records if each["severity"] == "error"), "data")
    message = "\n".join(str(each) for each in diagnostics if each.severity == "error")
    return {"step": step, "status": "error", "file_size": 0, "message": message}


def _problem_record(problem: Diagnostic, icon: str | None) -> dict[str, object]:
    path, key = beneath(os.getcwd(), problem.file), problem.key or ""
    line, column = problem.line, None
    if key and line is None:
        with suppress(CartbuildError, OSError, ValueError):  # it has changed since it was read
            line, column = locate(path, key)
    if key == "/meta/entry" or path.lower().endswith(SCRIPT_SUFFIXES):
        step = "entry"
    elif key.startswith("/icon") or path == icon:
        step = "icon"
    else:
        step = "manf" if key.startswith("/meta") else "data"
    is_there = os.path.lexists(path)  # if it is a flag or a missing file, the message names it
    return {
        "severity": problem.severity,
        "message": ": ".join(
            filter(None, ["" if is_there else problem.file, key, problem.message])
        ),
        # Absolute, as Studio does not run us in the project's folder.
        "file": name_to_text(path) if is_there else None,
        "line": line,
        "column": column,
        "step": step,
        "name": problem.name,
    }


def _icon_path(pack: str) -> str | None:
    with suppress(CartbuildError, OSError):
        named = read_as_xhgc_pack(pack, pack)["icon"]["path"].path("")
        return beneath(os.path.dirname(pack), named) if named else None
    return None


def write_bare_header(pack: str, output: str, inputs: Mapping[str, str]) -> None:
    """Write a header with no slots. `inputs` are the project's files, which it must not replace."""
    document = read_as_xhgc_pack(pack, pack)
    document["format"].choice(["XHGC_PACK"])
    blanks = blank_fields(document, {})
    meta = read_meta(document["meta"], dict.fromkeys(blanks, FILLER))._replace(**blanks)
    document.finish()
    bare = header.encode_header(meta, {}, with_crc=True)
    write_files({output: [bare]}, marked(header.MAGIC, *OUTPUT_ENDINGS), inputs)


def header_fields(path: str) -> tuple[dict[str, object], list[tuple[str, int, header.Slot]]]:
    """Values by xhgc-pack's labels, and each slot in use with its position in the header."""
    meta, slots, flags, crc = read_header(path)[1]
    fields = {
        "Magic": header.MAGIC.decode(),
        "Header Version": header.VERSION,
        "Header Size": header.HEADER_SIZE,
        "Flags": flags,
        "Cart ID": hex(meta.cart_id),
        "Title": meta.title,
        "Title (ZH)": meta.title_zh,
        "Publisher": meta.publisher,
        "Version": meta.version,
        "Entry": meta.entry,
        "Min FW": meta.min_fw,
        "CRC32": format_crc(crc),
    }
    return fields, [(n.name, header.slot_position(n), slot) for n, slot in slots.items()]


def header_crc_is_right(path: str) -> bool:
    raw, decoded = read_header(path)
    return decoded.crc32 == header.header_crc(raw)
