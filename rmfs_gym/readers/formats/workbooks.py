"""Excel and OpenDocument workbooks, as rows of text."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from rmfs_gym.errors import InputError, brief, import_extra
from rmfs_gym.readers.formats.containers import damaged
from rmfs_gym.readers.formats.sheet import Rating, Row, Sheet
from rmfs_gym.readers.formats.typed_cells import text_rows

# A worksheet is loaded as one full rectangle, however few of its cells are in use.
MAX_SHEET_CELLS = 50_000_000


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
    yield from text_rows(rows, top + 1)
