"""Turn the bytes of a user's text file into text."""

import codecs
from pathlib import Path

from pipeline.errors import InputError

#: UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
SNIFFED_BYTES = 4096


def unicode_encoding(data: bytes) -> str | None:
    """Return the Unicode encoding of a file, or None if it is in a legacy code page."""
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of ASCII text.
    head = data[:SNIFFED_BYTES]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # With far more good sequences than bad it is damaged UTF-8, as `decode` will say.
        text = data.decode("utf-8", "replace")
        bad = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", "ignore")) - bad <= 2 * bad:
            return None
    return "utf-8"


def decode(path: Path, data: bytes, encoding: str) -> str:
    """Return the text, with plain line ends and without a byte-order or end-of-file mark."""
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{path}: there is no encoding called {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(f"{path}, line {line}: not valid {encoding} text") from None
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
