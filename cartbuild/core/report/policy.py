"""Which warnings are shown, and whether they stop the build."""

from collections.abc import Iterable
from typing import NamedTuple

from cartbuild.core.report.diagnostics import Diagnostic, failure, quote, suggestion

# Users put these names in their build scripts, so none may ever be renamed or removed.
WARNING_NAMES = (
    "asset-missing",
    "assets-not-packed",
    "c-stack",
    "call-refused",
    "callback-ignored",
    "callback-local",
    "cart-id-zero",
    "case-clash",
    "collection-missing",
    "commit-lost",
    "data-too-large",
    "display-format",
    "duplicate-attribute",
    "empty-data",
    "empty-glob",
    "entry-bytecode",
    "entry-not-lua",
    "entry-too-large",
    "exit-covered",
    "file-unused",
    "font-missing",
    "frame-missing",
    "function-missing",
    "glyph-missing",
    "header-crc-off",
    "heap-gaps",
    "heap-garbage",
    "heap-nearly-full",
    "hook-not-run",
    "icon-offset",
    "image-crc",
    "image-memory",
    "image-metadata",
    "image-not-converted",
    "image-not-stretched",
    "image-overstretched",
    "jpeg-unsupported",
    "lfs-pointer",
    "library-missing",
    "lz4",
    "malformed-xml",
    "map-not-drawn",
    "module-missing",
    "name-clash",
    "not-a-file",
    "not-an-sdk",
    "older-sdk",
    "outside-prefix",
    "path-conflict",
    "pictures-nearly-full",
    "project-unread",
    "project-value",
    "resource-too-large",
    "script-chunk",
    "script-encoding",
    "sprite-hidden",
    "stored-as-number",
    "svg-unsupported",
    "theme-not-packaged",
    "too-many-files",
    "unknown-capability",
    "unknown-escape",
    "unknown-key",
    "widgets-nearly-full",
    "xhgc-pack",
)


class Policy(NamedTuple):
    strict: bool = False
    silenced: frozenset[str] = frozenset()

    def apply(self, diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
        return [
            each._replace(severity="error") if self.strict and each.severity == "warning" else each
            for each in diagnostics
            if each.name not in self.silenced and (self.strict or each.name != "unknown-key")
        ]


def read_policy(strict: bool, silence: str | Iterable[str]) -> Policy:
    """`silence` holds warning names, singly or joined by commas."""
    given = [silence] if isinstance(silence, str) else silence
    names = frozenset(name.strip() for text in given for name in str(text).split(",")) - {""}
    for name in sorted(names.difference(WARNING_NAMES)):
        hint = suggestion(name, WARNING_NAMES) or f"; the names are {', '.join(WARNING_NAMES)}"
        raise failure("silence", f"no warning is called {quote(name)}{hint}")
    return Policy(strict, names)
