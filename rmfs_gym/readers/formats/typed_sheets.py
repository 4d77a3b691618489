"""Workbooks, Parquet files and data frames, whose cells have types, as rows of text."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import islice
from typing import Any

import numpy as np

from rmfs_gym.errors import InputError, brief, import_extra
from rmfs_gym.readers.formats.containers import check_size, damaged
from rmfs_gym.readers.formats.sheet import LIST_MARK, Rating, Row, Sheet
from rmfs_gym.readers.values.quantities import Exact

# A worksheet is loaded as one full rectangle, however few of its cells are in use.
MAX_SHEET_CELLS = 50_000_000
MAX_ROWS = 10_000_000
BATCH_ROWS = 2000


def workbook_sheets(name: str, content: bytes, wanted: str, rate: Rating) -> list[Sheet]:
    """The `wanted` sheet; else the one that fits best, and all with the same header."""
    calamine = import_extra("python_calamine", "files")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        shown = calamine.SheetVisibleEnum.Visible
        titles = [sheet.name for sheet in book.sheets_metadata if sheet.visible == shown]
        if wanted:
            titles = [title for title in book.sheet_names if title.casefold() == wanted.casefold()]
        if not titles:
            known = ", ".join(map(brief, book.sheet_names[:10]))
            raise InputError(f"{name} has no sheet {brief(wanted)}: it has {known}")
        names = [name] if len(book.sheet_names) == 1 else [f"{name}#{title}" for title in titles]
        sheets = [
            Sheet.of(label, _worksheet_rows(book.get_sheet_by_name(title)))
            for label, title in zip(names, titles, strict=True)
        ]
    except BaseException as error:
        # On some damage its Rust code panics, with an error class that cannot be imported.
        is_panic = type(error).__name__ == "PanicException"
        if not (is_panic or isinstance(error, calamine.CalamineError)):
            raise
        raise damaged(name, error) from error
    sheets = [sheet for sheet in sheets if sheet.head]
    if not sheets:
        raise InputError(f"{name} is empty")
    best = max(sheets, key=lambda sheet: (rate(sheet.first_rows()), len(sheet.head)))
    header = max(best.first_rows(), key=lambda cells: rate([cells]))
    return [sheet for sheet in sheets if sheet is best or header in sheet.first_rows()]


def check_extent(name: str, archive: zipfile.ZipFile) -> None:
    for part in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", part):
            xml = archive.read(part)
            far = {cell[1] for cell in re.finditer(rb' r="([A-Z]{2,3})\d+"(?!/| s="\d+"/)', xml)}
            # Columns are numbered in base 26, with the digits A to Z.
            numbers = (sum((c - 64) * 26**i for i, c in enumerate(reversed(f))) for f in far)
            columns = max(numbers, default=26)
            last = re.match(rb' r="[A-Z]*(\d{1,12})', xml[xml.rfind(b' r="') :])
            if last and columns * int(last[1]) > MAX_SHEET_CELLS:
                raise InputError(
                    f"{name} has a sheet of {int(last[1]):,} rows by {columns:,} columns, over "
                    f"the limit of {MAX_SHEET_CELLS:,} cells: delete the cells outside the table"
                )


def _worksheet_rows(worksheet: Any) -> Iterator[Row]:
    if not worksheet.height:
        return
    top, left = worksheet.start
    rows = worksheet.to_python()
    # A cell merged downwards, such as an order's id beside its lines, holds for each row.
    for (first, column), (last, _) in worksheet.merged_cell_ranges or ():
        if first >= top and 0 <= column - left < len(rows[0]):
            for row in rows[first - top + 1 : last - top + 1]:
                row[column - left] = rows[first - top][column - left]
    yield from _as_text(rows, top + 1)


def parquet_sheet(name: str, content: bytes) -> Sheet:
    arrow, parquet = import_extra("pyarrow", "files"), import_extra("pyarrow.parquet", "files")

    def rows() -> Iterator[Iterable[Any]]:
        try:
            file = parquet.ParquetFile(arrow.BufferReader(content))
            groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
            check_size(name, sum(group.total_byte_size for group in groups))
            if file.metadata.num_rows > MAX_ROWS:
                raise InputError(f"{name} unpacks to more rows than the limit of {MAX_ROWS:,}")
            yield file.schema_arrow.names
            size = 0
            for batch in file.iter_batches(BATCH_ROWS, use_threads=False):
                size += batch.nbytes
                check_size(name, size)
                yield from zip(*map(_arrow_values, batch.columns), strict=True)
        except (arrow.ArrowException, OSError) as error:
            raise damaged(name, error) from error

    values = rows()
    header = list(next(values))
    return Sheet.of(name, _as_text(values, 1), header=header)


def _arrow_values(column: Any) -> list[Any]:
    # Arrow writes times far sooner than Python does, and nanoseconds too.
    return (column.cast("string") if str(column.type).startswith("time") else column).to_pylist()


def frame_sheet(name: str, frame: Any) -> Sheet:
    """From pandas, Polars or Arrow, or from a dict of columns."""
    if hasattr(frame, "reset_index"):
        if any(level is not None and level not in frame for level in frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        labels, columns = (
            list(frame.columns),
            [_series_values(column) for _, column in frame.items()],
        )
    elif hasattr(frame, "column_names"):
        labels, columns = frame.column_names, [_arrow_values(column) for column in frame.columns]
    else:
        labels = list(frame if isinstance(frame, Mapping) else frame.columns)
        try:
            columns = [list(frame[label]) for label in labels]
        except TypeError as error:
            raise InputError(f"{name} must hold a list of cells for each column") from error
    if len(set(map(len, columns))) != 1:
        raise InputError(f"{name} must have columns, all of one length")
    return Sheet.of(name, _as_text(zip(*columns, strict=True), 1), header=list(map(_text, labels)))


def _series_values(series: Any) -> list[Any]:
    return (series.astype(str) if series.dtype.kind == "M" else series).tolist()


def _as_text(rows: Iterable[Iterable[Any]], first: int) -> Iterator[Row]:
    rows = iter(rows)
    while batch := list(islice(rows, BATCH_ROWS)):
        columns = map(_texts, zip(*batch, strict=True))
        yield from enumerate(map(list, zip(*columns, strict=True)), first)
        first += len(batch)


def _texts(cells: Sequence[Any]) -> Iterable[str]:
    kinds = set(map(type, cells))
    if kinds <= {str, int, datetime}:
        return cells if kinds == {str} else map(str, cells)
    if kinds == {float}:
        return map({cell: _text(cell) for cell in set(cells)}.__getitem__, cells)
    if {date, datetime} <= kinds:  # a workbook's midnights come as bare dates
        return (f"{cell} 00:00:00" if type(cell) is date else _text(cell) for cell in cells)
    return map(_text, cells)


def _text(cell: Any) -> str:
    if cell is None or isinstance(cell, str):
        return str(cell or "")
    if isinstance(cell, (float, Decimal, np.floating)):
        number = float(cell)
        if not number.is_integer():
            return Exact(number) if number == number else ""
        # Beyond this a float has lost an id's last digits, which the exponent makes known.
        return str(int(cell)) if abs(number) < 1e15 or type(cell) is Decimal else f"{number:.14E}"
    if isinstance(cell, timedelta):
        return _text(cell.total_seconds())
    if isinstance(cell, list | tuple | np.ndarray):
        return LIST_MARK.join(map(_text, cell))
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace")
    text = str(cell)
    return "" if text in ("NaT", "<NA>") else text
