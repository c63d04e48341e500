"""The receipt: the record of what an output's last link was made from, wrote and reported.

It is used to decide whether the outputs are up to date, to know which files are ours, to repeat
the link's warnings, and to explain the next link.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from cartbuild.core.files import relative_to
from cartbuild.core.report.diagnostics import Diagnostic
from cartbuild.core.state.trailer import read_trailer, write_trailer

STATE_FOLDER = ".cartbuild"
RECEIPT_NAME = "receipt"


class Receipt(NamedTuple):
    """The record of one link."""

    # Files that we made, each with the hashes it may have: two, if a link was cut short.
    outputs: Mapping[str, Sequence[str]]
    signature: str = ""  # of all that the outputs were made from
    summary: Mapping[str, Any] = {}
    diagnostics: Sequence[Diagnostic] = ()
    lock: str = ""  # its path from the state folder
    inputs: Mapping[str, str] = {}  # each input's hash, by its name
    chosen_options: Mapping[str, str] = {}  # see `Job.option_texts`
    documents: Mapping[str, Any] = {}  # the project's JSON files, by name
    versions: Mapping[str, str] = {}  # of cartbuild and of the converting libraries
    needs_host: bool = False  # a host's build had a part in it that the commands cannot repeat
    is_in_variant: bool = False  # the output lies in an SCons variant folder of its project


def state_of(output: str) -> str:
    """Return the folder that holds an output's receipt, intermediates and mutex."""
    return os.path.join(os.path.dirname(output), STATE_FOLDER, os.path.basename(output))


def spare_folder(state: str) -> str:
    """Return the folder where `test` and `run` build when they must leave the output alone."""
    return f"{state}+spare"


def definitions_folder(state: str) -> str:
    """Return the folder for outputs that only an editor reads."""
    return f"{state}+definitions"


def output_folder(cart: str) -> str:
    """Return a cart's folder. For a spare cart, it is that of the output which it stands for."""
    return os.path.dirname(cart).partition(f"{os.sep}{STATE_FOLDER}{os.sep}")[0] or os.sep


def read_receipt(state: str) -> Receipt | None:
    """Return the receipt in a state folder, or None if it is missing or damaged."""
    stored = read_trailer(os.path.join(state, RECEIPT_NAME))
    if not isinstance(stored, dict) or not {"outputs", "diagnostics"} <= stored.keys():
        return None
    # Another release may have written other fields. Its outputs are still ours.
    fields = {name: stored[name] for name in Receipt._fields if name in stored}
    base = _base(state)
    fields["outputs"] = {_path(base, name): hashes for name, hashes in stored["outputs"].items()}
    fields["diagnostics"] = [Diagnostic(*each) for each in stored["diagnostics"]]
    return Receipt(**fields)


def write_receipt(state: str, receipt: Receipt) -> None:
    """Store a receipt. Its paths are relative, so a copied project never touches the original."""
    base = _base(state)
    outputs = {relative_to(path, base): hashes for path, hashes in receipt.outputs.items()}
    write_trailer(os.path.join(state, RECEIPT_NAME), receipt._replace(outputs=outputs)._asdict())


def states_in(folder: str) -> Iterator[str]:
    """Yield the state folder of every output that lies in `folder`."""
    states = os.path.join(folder, STATE_FOLDER)
    if os.path.isdir(states):
        yield from (os.path.join(states, name) for name in os.listdir(states))


def _path(base: str, name: str) -> str:
    """Undo `relative_to`. Most outputs lie below `base`, and need no tidying."""
    if name.startswith(("..", os.sep)) or ":" in name:
        return os.path.normpath(os.path.join(base, name))
    return f"{base.rstrip(os.sep)}{os.sep}{name}"


def _base(state: str) -> str:
    return os.path.dirname(os.path.dirname(state))
