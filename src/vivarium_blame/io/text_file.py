"""Users' files as text, whatever encoding they were saved in."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from vivarium_blame.errors import BlameError
from vivarium_blame.limits import check_limit

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Western words have an accent here and there. Other scripts give runs of them, UTF-8 with a stray byte gives
# accents followed by symbols, and five bytes mean nothing in Windows-1252.
NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}|[\xa1-\xff][\x80-\x9f\xa1-\xbf]|[\x81\x8d\x8f\x90\x9d]")
SAVE_AS_UTF8 = "Save the file as UTF-8."


class Text(NamedTuple):
    """A file's text with plain newlines, and what was assumed in decoding it."""

    text: str
    notes: tuple[str, ...] = ()


def read_bytes(path: Path, limit: int) -> bytes:
    """The contents of a user's file, which may have up to ``limit`` bytes."""
    try:
        if not path.is_file():
            state = "is not a file" if path.exists() else "does not exist"
            raise BlameError(f"{path} {state}. Check the path.")
        check_limit(path.stat().st_size, limit, f"bytes in {path}", "Check that it is the right file.")
        return path.read_bytes()
    except OSError as error:
        raise BlameError(f"{path} cannot be read: {error.strerror}. Check its permissions.") from error


def decode(data: bytes, path: Path) -> Text:
    """The text in the bytes of a file that messages call ``path``."""
    marked = _marked_encoding(data)
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise BlameError(f"{path} is damaged or cut short: it is not {marked}. {SAVE_AS_UTF8}") from error
        _refuse_other_code_pages(data, path)
        text = data.decode("cp1252", errors="replace")
        notes = (f"{path.name} is not UTF-8, and was read as Windows-1252. Check any accented names.",)
    if "\0" in text:
        raise BlameError(f"{path} is not a text file. {SAVE_AS_UTF8}")
    # Old DOS programs end a file with Ctrl-Z.
    return Text(text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), notes)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself: the high byte of every Latin character is zero.
    start = data[:400]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return encoding
    return None


def _refuse_other_code_pages(data: bytes, path: Path) -> None:
    if b"\0" not in data and (found := NOT_WESTERN.search(data)):
        line = len(data[: found.end()].splitlines())
        raise BlameError(
            f"{path}, line {line}: this is neither UTF-8 nor a Western code page. {SAVE_AS_UTF8}"
        )
