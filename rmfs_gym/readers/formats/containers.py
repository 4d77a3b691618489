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
BINARY_FORMATS = {
    rb"%PDF": "a PDF document",
    rb"SQLite format": "an SQLite database",
    rb"....Standard (Jet|ACE) DB": "an Access database",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*": "a picture",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb".{257}ustar": "a tar archive",
    rb"ARROW1|FEA1": "an Arrow (Feather) file",
    rb"Obj\x01": "an Avro file",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02-\x05]": "a Python pickle",
}
TEXT_FORMATS = {
    r"(?i)(<\?xml[^>]*>\s*)?<(!doctype html|html|table|head|body|meta)\b": "HTML",
    r"<\?xml|<!--|<[\w:.-]+(\s[^<>]*)?>\s*<": "XML",
    r'\{\s*("[^"]*"\s*:|\})|\[\s*[\[{]': "JSON",
    r"\{\\rtf": "an RTF document",
    r"(?is)(--[^\n]*\s+)*(create table|insert into|drop table)\b": "an SQL dump",
    r"UN[AB][:+]|ISA\*": "an EDI message",
    r"(---\s+)?(\w+:\s*\n\s*)?- \w+: ": "YAML",
    r"version https://git-lfs": "a Git LFS pointer to a file that was not downloaded",
}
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
            raise _foreign(name, kind)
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


def refuse_foreign_bytes(name: str, content: bytes) -> None:
    for mark, kind in BINARY_FORMATS.items():
        if re.match(mark, content, re.DOTALL):
            raise _foreign(name, kind)


def refuse_foreign_text(name: str, text: str) -> None:
    start = text[:2000].lstrip()
    for mark, kind in TEXT_FORMATS.items():
        if re.match(mark, start):
            raise _foreign(name, kind)
    if len(re.findall("[\x01-\x08\x0e-\x19]", start)) > len(start) / 50:
        raise _foreign(name, "a binary file of an unknown format")


def _foreign(name: str, kind: str) -> InputError:
    return InputError(
        f"{name} is {kind}: give a table as CSV, Excel or Parquet, or in Python a data frame"
    )
