"""Decoding text files however they were saved."""

import codecs
import logging
import re

from rmfs_gym.errors import InputError, brief
from rmfs_gym.files import FilePath

log = logging.getLogger(__name__)

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decode(path: FilePath, content: bytes, encoding: str | None) -> str:
    """`encoding` applies unless the file marks its own."""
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
        text = _not_utf8(path, content)
    return text.replace("\ufeff", "").rstrip("\x1a\x00")


def _not_utf8(path: FilePath, content: bytes) -> str:
    text = content.decode("utf-8", "surrogateescape")
    strays = len(content) - len(text.encode("utf-8", "ignore"))
    accents = len(text) - len(text.encode("ascii", "ignore")) - strays
    if accents < strays:
        log.warning("%s is not UTF-8: reading it as Windows-1252 (set encoding to change)", path)
        return _windows(content)
    log.warning(
        "%s is UTF-8 but for %d bytes, read as Windows-1252 (set encoding to change)", path, strays
    )
    return re.sub(
        "[\udc80-\udcff]+", lambda run: _windows(run[0].encode("utf-8", "surrogateescape")), text
    )


def _windows(content: bytes) -> str:
    # The five bytes that Windows-1252 leaves undefined must still keep ids apart.
    return content.decode("cp1252", "backslashreplace")


def _unicode_form(content: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return None
