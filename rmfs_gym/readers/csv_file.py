"""Finding the header, the delimiter and the wanted columns of a CSV file."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from rmfs_gym.errors import InputError, brief
from rmfs_gym.files import FilePath
from rmfs_gym.readers.text_file import read_text

DELIMITERS = ",;\t|"
HEADER_SEARCH_ROWS = 50
HEADER_SEARCH_CHARACTERS = 100_000

# Compared without case, spaces or punctuation. Names in an earlier group are the surer ones.
USUAL_HEADERS = {
    "order": (
        "order orderid orderno ordernr ordernum ordernumber orderref",
        "invoice invoiceid invoiceno invoicenumber",
    ),
    "sku": (
        "sku skuid skuno skucode stockcode",
        "itemid itemno itemcode itemnumber productid productno productcode productnumber "
        "articleid articleno articlenumber partno partnumber",
        "item product article material ean",
    ),
    "quantity": ("quantity qty orderquantity orderqty quantityordered qtyordered", "units pieces"),
    "time": (
        "timestamp datetime release releasetime createdat",
        "orderdate ordertime invoicedate",
        "date time",
    ),
    "pod": ("pod podid podno podnumber", "rack rackid shelf shelfid"),
}


class Column(NamedTuple):
    role: str  # a key of USUAL_HEADERS
    header: str | None  # as the user named it
    required: bool = True


def read_columns(
    path: FilePath, columns: Sequence[Column], encoding: str | None
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's number in the file and its wanted cells; "" for an absent column."""
    text = read_text(path, encoding)
    delimiter, header_row, header = _find_header(path, text, columns)
    places = [_place(path, header, column) for column in columns]
    reader = _reader(text, delimiter, strict=True)
    width = max(index for index, name in enumerate(header, 1) if name.strip())
    cells = header
    try:
        for cells in islice(reader, header_row, None):
            if cells == header or not "".join(cells).strip():
                continue
            where = f"{path}, row {reader.line_num}"
            if "".join(cells[len(header) :]).strip():
                raise InputError(
                    f"{where}: {len(cells)} cells under {len(header)} headers; "
                    f"quote values that contain {delimiter!r}"
                )
            values = [
                "" if place is None else _cell(where, cells, place, column.role)
                for column, place in zip(columns, places, strict=True)
            ]
            yield reader.line_num, values
    except csv.Error as error:
        raise InputError(
            f"{path}, row {reader.line_num}: {error}; is the file truncated or a quote unclosed?"
        ) from error
    if "".join(cells).strip() and len(cells) < width and not text.endswith(("\n", "\r")):
        raise InputError(f"{path}, row {reader.line_num}: the file ends in the middle of a row")


def _reader(text: str, delimiter: str, strict: bool) -> "csv.Reader":  # type: ignore[name-defined]
    # Blanks after a closing quote are harmless, but a strict reader would refuse them.
    text = re.sub(rf'" +(?=[{delimiter}\r\n]|\Z)', '"', text)
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _find_header(
    path: FilePath, text: str, columns: Sequence[Column]
) -> tuple[str, int, list[str]]:
    needed = [column for column in columns if column.required or column.header]
    candidates = [
        (sum(bool(_matches(row, column)) for column in needed), len(row), delimiter, number, row)
        for delimiter in DELIMITERS
        for number, row in enumerate(
            islice(_reader(text[:HEADER_SEARCH_CHARACTERS], delimiter, False), HEADER_SEARCH_ROWS),
            1,
        )
    ]
    if not text.strip() or not candidates:
        raise InputError(f"{path} is empty")
    *_, delimiter, number, header = max(candidates, key=lambda found: (found[0], found[1] > 1))
    for column in needed:
        if not _matches(header, column):
            wanted = brief(column.header) if column.header else f"for the {column.role}"
            raise InputError(
                f"{path} has no column {wanted}. Row {number} reads "
                f"{', '.join(map(brief, header[:20]))}: name the right header with "
                f"{_option(column)}"
            )
    return delimiter, number, header


def _matches(header: list[str], column: Column) -> list[int]:
    keys = [_key(name) for name in header]
    for group in (_key(column.header),) if column.header else USUAL_HEADERS[column.role]:
        if found := [index for index, key in enumerate(keys) if key in group.split()]:
            return found
    return []


def _place(path: FilePath, header: list[str], column: Column) -> int | None:
    found = _matches(header, column)
    if len(found) > 1:
        names = " and ".join(f"{index + 1} ({brief(header[index])})" for index in found[:5])
        raise InputError(
            f"{path}: columns {names} could each hold the {column.role}: "
            f"rename one, or choose with {_option(column)}"
        )
    return found[0] if found else None


def _option(column: Column) -> str:
    return f"{column.role}_column (--{column.role}-column)"


def _key(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def _cell(where: str, cells: list[str], place: int, role: str) -> str:
    value = cells[place].strip() if place < len(cells) else ""
    if value.startswith('="') and value.endswith('"'):  # how spreadsheets keep leading zeros
        value = value[2:-1].strip()
    if not value:
        raise InputError(f"{where}: the {role} is empty; fill it in or remove the row")
    if re.fullmatch(r"\d[.,]\d+E\+\d+", value) and role in ("order", "sku", "pod"):
        raise InputError(
            f"{where}: a spreadsheet has rounded the {role} to {value}; export that column as text"
        )
    return value if value.isascii() else unicodedata.normalize("NFC", value)
