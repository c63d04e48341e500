"""Decide which warnings are shown, and whether they stop the build."""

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
    """The user's choices about warnings: `--strict` and `--silence`."""

    strict: bool = False
    silenced: frozenset[str] = frozenset()

    def apply(self, diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
        """Drop the silenced diagnostics. If strict, turn the remaining warnings into errors."""
        shown = []
        for diagnostic in diagnostics:
            if diagnostic.name in self.silenced:
                continue
            if diagnostic.name == "unknown-key" and not self.strict:  # it is only a guess
                continue
            if diagnostic.severity == "warning" and self.strict:
                diagnostic = diagnostic._replace(severity="error")
            shown.append(diagnostic)
        return shown


def read_policy(strict: bool, silence: str | Iterable[str]) -> Policy:
    """Check the user's choices. Each string in `silence` is one name, or several with commas."""
    if isinstance(silence, str):
        silence = [silence]
    names = frozenset(name.strip() for text in silence for name in str(text).split(",")) - {""}
    for name in sorted(names):
        if name not in WARNING_NAMES:
            hint = suggestion(name, WARNING_NAMES) or f"; the names are {', '.join(WARNING_NAMES)}"
            raise failure("silence", f"no warning is called {quote(name)}{hint}")
    return Policy(strict, names)
