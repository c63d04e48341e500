"""Saying why a step has to run, for `--explain` and `scons --debug=explain`."""

from collections.abc import Iterator, Mapping
from typing import Any

from cartbuild.core.files import shown
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.state.receipt import Receipt

_MOST_KEYS = 8  # adding one chunk to a project moves every key after it


def changed_files(before: Receipt, hashes: Mapping[str, str], tree: SourceTree) -> list[str]:
    """Return a reason for each of these inputs that the last link did not have as it is now."""
    reasons = []
    for name, digest in sorted(hashes.items()):
        file = f"`{name}'"
        if name in tree.elsewhere:
            file += f" (from {shown(tree.elsewhere[name])})"
        if name not in before.inputs:
            reasons.append(f"{file} is a new input")
        elif before.inputs[name] != digest:
            reasons.append(f"{file} changed")
    return reasons


def removed_files(before: Receipt, now: Receipt) -> list[str]:
    """Return a reason for each input of the last link that is no longer one."""
    gone = sorted(before.inputs.keys() - now.inputs.keys())
    return [f"`{name}' is no longer an input" for name in gone]


def changed_settings(before: Receipt, now: Receipt) -> list[str]:
    """Return a reason for each option, version or key of the project that has changed."""
    if not before.versions:  # an earlier release wrote this receipt, and recorded none of them
        return ["the version of cartbuild changed"]
    options = _differing(before.chosen_options, now.chosen_options)
    reasons = [f"the option `{name}' changed" for name in options]
    for name, version in now.versions.items():
        if before.versions.get(name, version) != version:
            reasons.append(f"the version of {name} changed")
    for name, document in now.documents.items():
        old = before.documents.get(name, document)
        keys = _differing(dict(_values(old, "")), dict(_values(document, "")))
        reasons += [f"`{key}' in {name} changed" for key in keys[:_MOST_KEYS]]
        if len(keys) > _MOST_KEYS:
            reasons.append(f"{len(keys) - _MOST_KEYS:,} more keys changed")
    return reasons


def _differing(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    return [name for name in {**now, **before} if before.get(name) != now.get(name)]


def _values(value: Any, key: str) -> Iterator[tuple[str, str]]:
    """Yield the JSON pointer and the repr of each plain value in a document."""
    if isinstance(value, list):
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for name, member in value.items():
            yield from _values(member, f"{key}/{name}")
    else:
        yield key, repr(value)
