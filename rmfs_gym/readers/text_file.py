"""Decoding text files however they were saved."""

import codecs
import logging

from rmfs_gym.errors import InputError, brief
from rmfs_gym.files import MAX_FILE_BYTES, FilePath, read_bytes

log = logging.getLogger(__name__)

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: FilePath, encoding: str | None, limit: int = MAX_FILE_BYTES) -> str:
    """The text of a file. `encoding` applies unless the file marks its own."""
    content = read_bytes(path, limit)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path} is a workbook or an archive: save it as CSV or plain text")
    encoding = _unicode_form(content) or encoding
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"encoding {brief(encoding)} is unknown: try cp1252 or utf-8") from None
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{path} is truncated or not {encoding}: {error.reason} at byte {error.start}"
            ) from error
        log.warning("%s is not UTF-8: reading it as Windows-1252 (set encoding to change)", path)
        # The five bytes that Windows-1252 leaves undefined must still keep ids apart.
        text = content.decode("cp1252", "backslashreplace")
    return text.replace("\ufeff", "").rstrip("\x1a\x00")


def _unicode_form(content: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return None
