"""The record of the last link: what it was made from, what it wrote, and what it reported."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from cartbuild.core.files import relative_to
from cartbuild.core.items import Facts
from cartbuild.core.report.diagnostics import Diagnostic
from cartbuild.core.state.trailer import read_trailer, write_trailer

STATE_FOLDER = ".cartbuild"
RECEIPT_NAME = "receipt"


class Receipt(NamedTuple):
    # Files that we made, each with the hashes it may have: two, if a link was cut short.
    outputs: Mapping[str, Sequence[str]]
    signature: str = ""
    inputs: Mapping[str, str] = {}  # name to hash, to explain the next link
    summary: Facts = {}  # noqa: RUF012 (never changed)
    diagnostics: Sequence[Diagnostic] = ()
    options: str = ""  # see `ownership.options_signature`; empty if a host's action had a part
    lock: str = ""  # its path from the state folder


_FIELDS = set(Receipt._fields)  # an older release wrote fewer, and its outputs are still ours


def state_of(output: str) -> str:
    return os.path.join(os.path.dirname(output), STATE_FOLDER, os.path.basename(output))


def spare_folder(state: str) -> str:
    """Where `test` and `run` build when they must leave the output alone."""
    return f"{state}+spare"


def definitions_folder(state: str) -> str:
    """For outputs that only an editor reads."""
    return f"{state}+definitions"


def output_folder(cart: str) -> str:
    """The cart's folder. For a spare cart, that of the output which it stands in for."""
    return os.path.dirname(cart).partition(f"{os.sep}{STATE_FOLDER}{os.sep}")[0] or os.sep


def read_receipt(state: str) -> Receipt | None:
    stored = read_trailer(os.path.join(state, RECEIPT_NAME))
    if not isinstance(stored, dict) or not {"outputs", "diagnostics"} <= set(stored) <= _FIELDS:
        return None
    base = _base(state)
    outputs = {
        os.path.normpath(os.path.join(base, name)): hashes
        for name, hashes in stored["outputs"].items()
    }
    diagnostics = [Diagnostic(*fields) for fields in stored["diagnostics"]]
    return Receipt(**stored)._replace(outputs=outputs, diagnostics=diagnostics)


def write_receipt(state: str, receipt: Receipt) -> None:
    # Relative paths, so that a copied project never touches the original's files.
    base = _base(state)
    outputs = {relative_to(path, base): hashes for path, hashes in receipt.outputs.items()}
    write_trailer(os.path.join(state, RECEIPT_NAME), receipt._replace(outputs=outputs)._asdict())


def outputs_recorded_in(folder: str) -> Iterator[str]:
    """The files made by every build that keeps its state in `folder`."""
    states = os.path.join(folder, STATE_FOLDER)
    for name in os.listdir(states) if os.path.isdir(states) else ():
        receipt = read_receipt(os.path.join(states, name))
        yield from receipt.outputs if receipt else ()


def _base(state: str) -> str:
    return os.path.dirname(os.path.dirname(state))
