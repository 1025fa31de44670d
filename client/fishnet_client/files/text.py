"""From a file to its text: the one place that knows about encodings and line ends."""

import codecs
import os
import re
from pathlib import Path

from fishnet_client.errors import SpecError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's mark, with which it begins
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def expand_home(path: str | os.PathLike[str]) -> Path:
    """As in a shell, a ~name that is no user's stays as written."""
    try:
        return Path(path).expanduser()
    except (RuntimeError, ValueError):
        return Path(path)


def read_bytes(path: Path) -> bytes:
    try:
        return expand_home(path).read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise SpecError(f"cannot read {str(path)!r}: {cause}. Check the path") from None


def decode(data: bytes, source: str) -> str:
    """Text with plain line ends. Bytes of an unknown code page become U+FFFD, never a guess."""
    text = data.decode(_encoding(data), errors="replace").rstrip("\0\x1a")
    if "\0" in text:
        raise SpecError(f"{source} is not a text file: save it as plain text")
    text = re.sub(r"\r*\n|\r", "\n", text).replace("\ufeff", "")
    fenced = re.fullmatch(r"(\s*)```\w*(\n.*\n)```\s*", text, re.DOTALL)  # pasted from Markdown
    return fenced[1] + fenced[2] if fenced else text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte of each ASCII character.
    even, odd = data[0:400:2], data[1:400:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 > low.count(0):
            return encoding
    return "utf-8"
