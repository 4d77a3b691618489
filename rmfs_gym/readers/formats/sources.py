"""From paths, folders, patterns and data frames to their sheets."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath
from typing import Any

from rmfs_gym.errors import InputError
from rmfs_gym.files import read_bytes
from rmfs_gym.readers.file_options import is_frame
from rmfs_gym.readers.formats import containers, typed_sheets
from rmfs_gym.readers.formats.csv_file import csv_sheet
from rmfs_gym.readers.formats.sheet import Rating, Sheet
from rmfs_gym.readers.text_file import decode

TABLE_NAME = re.compile(r"\.(csv|tsv|txt|dat|xls[xmb]?|ods|parquet|pq|gz|bz2|xz|zip)$", re.I)
# What systems and people leave beside their data.
CLUTTER = re.compile(r"[._~]|readme|licen[sc]e", re.I)


def read_sheets(
    keyword: str, sources: Sequence[Any], encoding: str | None, rate: Rating, passed: list[str]
) -> Iterator[Sheet]:
    """Each sheet in turn. The files of a folder that are no tables are added to `passed`."""
    seen = set()
    for index, source in enumerate(sources):
        if is_frame(source):
            name = f"{keyword}[{index}]" if len(sources) > 1 else keyword
            yield typed_sheets.frame_sheet(name, source)
            continue
        path, _, part = source.rpartition("#")
        if os.path.exists(source) or not os.path.isfile(path):
            path, part = source, ""
        for file in _paths(path, passed):
            if (identity := (os.path.realpath(file), part)) not in seen:
                seen.add(identity)
                yield from _sheets(file, read_bytes(file), part, encoding, rate, passed)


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
            typed_sheets.check_extent(name, archive)
            yield from typed_sheets.workbook_sheets(name, content, part, rate)
            return
        if passed is None:
            raise InputError(f"{name} is an archive inside an archive: unpack it")
        members = [each for each in archive.namelist() if each[-1:] != "/" and part in ("", each)]
        for member in _tables(name, members, passed):
            yield from _sheets(f"{name}#{member}", archive.read(member), "", encoding, rate, None)
    elif content.startswith(containers.OLD_OFFICE):
        yield from typed_sheets.workbook_sheets(name, content, part, rate)
    elif content.startswith(containers.PARQUET) and not content[4:5].isalnum():
        yield typed_sheets.parquet_sheet(name, content)
    else:
        containers.refuse_foreign_bytes(name, content)
        text = decode(name, content, encoding)
        containers.refuse_foreign_text(name, text)
        yield csv_sheet(name, text, rate)
