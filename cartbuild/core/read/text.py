"""Decode text files as editors save them."""

import codecs

from cartbuild.core.files import LFS_POINTER, is_lfs_pointer
from cartbuild.core.report.diagnostics import failure

_MARKS = (  # UTF-32 first: its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def detect_encoding(raw: bytes) -> str:
    """Return the encoding that a byte-order mark or UTF-16's zero bytes show, or else UTF-8."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if len(raw) >= 2:
        if raw[0] == 0 and raw[1] != 0:
            return "utf-16-be"
        if raw[0] != 0 and raw[1] == 0:
            return "utf-16-le"
    return "utf-8"


def decode(raw: bytes, name: str, fix: str = "save the file as UTF-8") -> str:
    """Return the text of a file. `fix` is the advice for one that cannot be decoded.

    A legacy code page is refused rather than guessed, because a wrong guess would garble names.
    """
    if is_lfs_pointer(raw):
        raise failure(name, LFS_POINTER)
    encoding = detect_encoding(raw)
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as problem:
        line = problem.object[: problem.start].decode(encoding, "replace").count("\n") + 1
        found = f"byte 0x{problem.object[problem.start]:02X}"
        cause = "a damaged file"
        if encoding.startswith("utf-8"):
            cause = "a legacy encoding such as GBK"
        message = f"is not valid {encoding.upper().removesuffix('-SIG')} ({found}: {cause}?)"
        raise failure(name, f"{message}; {fix}", line) from None
