"""Telling a table's data from its totals, notes and broken rows."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, pairwise
from typing import Any

from rmfs_gym.readers.formats.sheet import Row
from rmfs_gym.readers.tables.columns import ChosenColumns, Shape
from rmfs_gym.readers.tables.notice import Notice
from rmfs_gym.readers.tables.roles import Role
from rmfs_gym.readers.tables.table import InputTable

TOTALS = (
    "(?:(?:grand|sub|overall)[ -]?)?totals?|sum|(?:zwischen|gesamt)?(?:summe|ergebnis)|gesamt"
    "|totaal|合计"
)
ENDINGS = {"otal", "OTAL", "tals", "umme"}  # of the usual totals, for a quick test
TOTAL = re.compile(rf"(?:{TOTALS})\b.*|.*\s(?:{TOTALS}):?", re.IGNORECASE)
TOTAL_ALONE = re.compile(rf"(?:{TOTALS}):?", re.IGNORECASE)
NOTE = re.compile(r"#\s|[(`*]|.*:\s|\S+\s+\S+\s+\S|(?:Page|Printed|Exported|Generated) ")
TOTAL_ROWS, NOTE_ROWS = "total rows", "rows of notes or units"
AMOUNT = re.compile(r"[-+]?[\d.,\s]+")


def data_rows(
    table: InputTable,
    ids: Sequence[ChosenColumns],
    chosen: Mapping[Role, ChosenColumns],
    offset: int,
    notice: Notice,
    keeps: Callable[..., Any] | None,
) -> Iterator[tuple[int, list[str]]]:
    """Each row's id and cells, of which there are enough for every chosen column."""
    header, delimiter, has_header = table.header, table.sheet.delimiter, table.has_header
    is_ragged = not has_header and ids[-1].shape is Shape.SEVERAL
    cols = [p for choice in chosen.values() if choice is not ids[-1] for p in choice.cols]
    width = max(cols, default=0) + 1 if is_ragged else len(header)
    first, second = ids[0].cols[0], ids[-1].cols[0]
    width = max(width, second + 1)
    repeated = next((cells for number, cells in table.sheet.head if number == table.header_row), [])
    end: Row = (-1, [])
    for (number, cells), (following, _) in pairwise(chain(table.rows(), [end])):
        length, is_last = len(cells), following < 0
        if length < width:
            cells = cells + [""] * (width - length)
        if cells == repeated:
            continue
        one, other = cells[first].strip(), cells[second].strip()
        is_plain = length == width and other and one[-1:].isalnum() and one[-4:] not in ENDINGS
        if is_last or not is_plain:
            is_first = has_header and number == table.sample[0][0]
            if kind := _not_data(cells, one, other, len(ids) == 1, is_first, is_last):
                notice.left_out[kind] += 1
                continue
            if not is_ragged and "".join(cells[width:]).strip():
                notice.bad[offset + number] = (
                    f"{length} cells under {width} headers, "
                    f"so quote values that contain {delimiter!r}"
                )
                continue
            is_cut = is_last and table.sheet.ends_abruptly and any(header[length:])
            if is_cut and ids[-1].shape is Shape.JOINED:
                notice.bad[offset + number] = "the file ends in the middle of a row"
                continue
        if keeps and not keeps(dict(zip(_labels(header), map(str.strip, cells), strict=False))):
            notice.left_out["rows by where"] += 1
            continue
        yield offset + number, cells


def _labels(header: list[str]) -> list[str | int]:
    return [name or position for position, name in enumerate(header, 1)]


def _not_data(
    cells: list[str], one: str, other: str, is_basket: bool, is_first: bool, is_last: bool
) -> str:
    """What kind of row this is, if it is no data. `one` and `other` are its two ids."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if not any(map(str.isalnum, "".join(filled))):
        return NOTE_ROWS
    if is_basket:
        return ""
    if one and other:
        is_total = TOTAL_ALONE.fullmatch(one)
        are_units = is_first and all(re.fullmatch(r"[(\[]\D*[)\]]|-+", cell) for cell in filled)
        return TOTAL_ROWS if is_total else NOTE_ROWS if are_units else ""
    words = [cell for cell in filled if not AMOUNT.fullmatch(cell)]
    # A product's name may begin with "Total", but then the row has an id of its own.
    labels = [one or other] if one or other else words
    is_bare = len(words) <= 1 and any(map(TOTAL_ALONE.fullmatch, words))
    if is_bare or any(map(TOTAL.fullmatch, labels)) or (is_last and not labels):
        return TOTAL_ROWS
    are_units = is_first and not (one or other) and not re.search(r"\d", "".join(filled))
    is_note = len(filled) == 1 and cells[0].strip() and NOTE.match(filled[0]) and not other
    return NOTE_ROWS if are_units or is_note else ""
