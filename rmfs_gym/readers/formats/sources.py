"""From paths, folders, patterns and data frames to their sheets."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import unquote

from rmfs_gym.errors import InputError
from rmfs_gym.files import read_bytes
from rmfs_gym.readers.file_options import is_frame
from rmfs_gym.readers.formats import containers, foreign, frames, workbooks
from rmfs_gym.readers.formats.csv_file import csv_sheet
from rmfs_gym.readers.formats.encodings import decode
from rmfs_gym.readers.formats.sheet import HEADER_ROWS, Rating, Sheet

TABLE_NAME = re.compile(r"\.(csv|tsv|txt|dat|xls[xmb]?|ods|parquet|pq|gz|bz2|xz|zip)$", re.I)
# What systems and people leave beside their data.
CLUTTER = re.compile(r"[._~]|readme|licen[sc]e", re.I)
CODE_PAGES = ("gbk", "cp932", "big5", "cp949", "cp1251", "cp1250")
HEADER_BYTES = 4096


def read_sheets(
    keyword: str, sources: Sequence[Any], encoding: str | None, rate: Rating, passed: list[str]
) -> Iterator[Sheet]:
    """Each sheet in turn. The files of a folder that are no tables are added to `passed`."""
    seen = set()
    for index, source in enumerate(sources):
        if is_frame(source):
            name = f"{keyword}[{index}]" if len(sources) > 1 else keyword
            yield frames.frame_sheet(name, source)
            continue
        path, _, part = source.rpartition("#")
        if os.path.exists(source) or not os.path.isfile(path):
            path, part = source, ""
        for file in _paths(path, passed):
            if (identity := (os.path.realpath(file), part)) not in seen:
                seen.add(identity)
                for sheet in _sheets(file, read_bytes(file), part, encoding, rate, passed):
                    # The folders above a single file or folder tell none of its rows apart.
                    own = sheet.name if len(sources) > 1 else sheet.name.removeprefix(path)
                    sheet.partition = _partition(own)
                    yield sheet


def _partition(path: str) -> dict[str, str]:
    """Arrow and Spark keep a column in the names of folders, such as date=2024-03-01."""
    found = re.findall(r"(?:^|(?<=[/\\#]))([^=/\\#]+)=([^/\\]*)(?=[/\\])", path)
    return {
        unquote(name): "" if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
        for name, value in found
    }


def natural_order(text: str) -> tuple[list[Any], str]:
    """A sort key under which A-2 comes before A-10."""
    parts = re.split(r"([0-9]+)", text.casefold())
    return [(len(p.lstrip("0")), p.lstrip("0")) if i % 2 else p for i, p in enumerate(parts)], text


def _paths(path: str, passed: list[str]) -> list[str]:
    if os.path.isdir(path):
        found = [str(file.relative_to(path)) for file in Path(path).rglob("*") if file.is_file()]
        return [os.path.join(path, name) for name in _tables(path, found, passed)]
    if os.path.exists(path):
        return [path]
    return sorted(glob.glob(path), key=natural_order) or [path]


def _tables(holder: str, names: list[str], passed: list[str]) -> list[str]:
    names = [name for name in names if not any(map(CLUTTER.match, PurePath(name).parts))]
    passed += [name for name in names if not TABLE_NAME.search(name)]
    tables = sorted(filter(TABLE_NAME.search, names), key=natural_order)
    if not tables:
        others = f", only {', '.join(names[:3])}" if names else ""
        raise InputError(f"{holder} holds no CSV, Excel or Parquet file{others}")
    return tables


def _sheets(
    name: str,
    content: bytes,
    part: str,
    encoding: str | None,
    rate: Rating,
    passed: list[str] | None,  # None inside a zip archive
) -> Iterator[Sheet]:
    content = containers.unpacked(name, content)
    if content.startswith(containers.ZIP):
        archive = containers.open_zip(name, content)
        if containers.WORKBOOK_PARTS.intersection(archive.namelist()):
            workbooks.check_extent(name, archive)
            yield from workbooks.workbook_sheets(name, content, part, rate)
            return
        if passed is None:
            raise InputError(f"{name} is an archive inside an archive: unpack it")
        members = [each for each in archive.namelist() if each[-1:] != "/" and part in ("", each)]
        for member in _tables(name, members, passed):
            yield from _sheets(f"{name}#{member}", archive.read(member), "", encoding, rate, None)
    elif content.startswith(containers.OLD_OFFICE):
        yield from workbooks.workbook_sheets(name, content, part, rate)
    elif content.startswith(containers.PARQUET) and not content[4:5].isalnum():
        yield frames.parquet_sheet(name, content)
    else:
        containers.refuse_format(name, foreign.binary_format(content))
        text = decode(name, content, encoding)
        containers.refuse_format(name, foreign.text_format(text))
        sheet = csv_sheet(name, text, rate)
        if not encoding:
            sheet.likely_encoding = _likely_encoding(content, sheet, rate)
        yield sheet


def _likely_encoding(content: bytes, sheet: Sheet, rate: Rating) -> str:
    """The code page under which more headers are known than as the sheet was read, if any."""
    start = content[:HEADER_BYTES]
    if start.isascii():
        return ""

    def score(encoding: str) -> int:
        lines = start.decode(encoding, "replace").splitlines()[:HEADER_ROWS]
        return rate(line.split(sheet.delimiter) for line in lines)

    best = max(CODE_PAGES, key=score)
    return best if score(best) > rate(sheet.first_rows()) else ""
