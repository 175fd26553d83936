"""Text files as people save them."""

import codecs
from pathlib import Path

from ..errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encodings(raw: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return [encoding]
    head = raw[:400]
    if head.count(0) > len(head) // 4:  # UTF-16 without a mark
        zeros_come_second = head[1::2].count(0) > head[::2].count(0)
        return ["utf-16-le"] if zeros_come_second else ["utf-16-be"]
    # Digits and keys are ASCII in every Windows code page, so this guess cannot change a number.
    return ["utf-8", "cp1252", "latin-1"]


def read_text(path: Path, most_bytes: int | None = None) -> str:
    """Return a file's text with plain line ends, whatever its encoding."""
    try:
        if path.is_dir():
            raise InputError("is a folder, not a file")
        if not path.is_file():
            raise InputError("no such file")
        if most_bytes and path.stat().st_size > most_bytes:
            raise InputError(f"is larger than the limit of {most_bytes:,} bytes")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})") from None
    for encoding in _encodings(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            text = text.lstrip("\ufeff").rstrip("\x1a")
            return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    raise InputError("is not a text file; save it as text (CSV, for a table)")
