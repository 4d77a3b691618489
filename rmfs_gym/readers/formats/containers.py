"""Telling formats by their content, and unpacking them within the size limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

from rmfs_gym import files
from rmfs_gym.errors import InputError

ZIP, OLD_OFFICE, PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
PACKERS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
ZIPPED_FORMATS = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "an Apple Numbers document",
}
WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def unpacked(name: str, content: bytes) -> bytes:
    """The content of a gzip, bzip2 or xz file; any other content as it is."""
    for mark, opener in PACKERS.items():
        if re.match(mark, content):
            try:
                with opener(io.BytesIO(content)) as stream:
                    # Seeking keeps nothing, so a file that is too large costs no memory.
                    check_size(name, stream.seek(files.MAX_FILE_BYTES + 1))
                    stream.seek(0)
                    return stream.read()
            except DAMAGE as error:
                raise damaged(name, error) from error
    return content


def open_zip(name: str, content: bytes) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        check_size(name, sum(member.file_size for member in archive.infolist()))
        # The sizes were only claimed; the checksums prove them.
        if part := archive.testzip():
            raise zipfile.BadZipFile(f"{part} is corrupt")
    except DAMAGE as error:
        raise damaged(name, error) from error
    for part, kind in ZIPPED_FORMATS.items():
        if part in archive.namelist():
            refuse_format(name, kind)
    return archive


def check_size(name: str, size: int) -> None:
    if size > files.MAX_FILE_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {files.MAX_FILE_BYTES // 2**20} MB: "
            "export a shorter period, or fewer columns"
        )


def damaged(name: str, error: BaseException) -> InputError:
    return InputError(
        f"{name} is truncated, damaged or locked by a password ({error}): export it again, "
        "or save it as CSV"
    )


def refuse_format(name: str, kind: str) -> None:
    if kind:
        raise InputError(
            f"{name} is {kind}: give a table as CSV, Excel or Parquet, or in Python a data frame"
        )
