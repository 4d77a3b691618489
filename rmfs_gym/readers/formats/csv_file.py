"""Delimited text, split into rows."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice

from rmfs_gym.errors import InputError
from rmfs_gym.readers.formats.sheet import HEADER_ROWS, Rating, Row, Sheet

DELIMITERS = ",;\t|"
SEARCH_CHARACTERS = 100_000


def csv_sheet(name: str, text: str, rate: Rating) -> Sheet:
    if not text.strip():
        raise InputError(f"{name} is empty")
    delimiter = _delimiter(text[:SEARCH_CHARACTERS], rate)
    sheet = Sheet.of(name, _rows(name, text, delimiter), delimiter)
    sheet.ends_abruptly = not text.endswith(("\n", "\r"))
    return sheet


def _delimiter(start: str, rate: Rating) -> str:
    """The one that reveals a header; without a header, the one that splits the most rows."""

    def merit(delimiter: str) -> tuple[int, int, bool]:
        rows = list(islice(_reader(start, delimiter, strict=False), HEADER_ROWS))
        split = sum(len(row) > 1 for row in rows)
        # Commas also stand in numbers and names, so on a tie they lose.
        return rate(rows), split, (delimiter != ",") == bool(split)

    best = max(DELIMITERS, key=merit)
    if merit(best)[1]:
        return best
    are_codes = not re.search(r"(?<!\S)[^\d\s]+(?!\S)", start)
    return " " if are_codes or merit(" ")[0] > merit(best)[0] else best


def _rows(name: str, text: str, delimiter: str) -> Iterator[Row]:
    reader = _reader(text, delimiter, strict=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"{name}, row {reader.line_num}: {error}; is the file truncated or a quote unclosed?"
        ) from error


def _reader(text: str, delimiter: str, strict: bool) -> "csv.Reader":  # type: ignore[name-defined]
    # Blanks after a closing quote are harmless, but a strict reader would refuse them.
    blanks = re.compile(rf'" +(?=[{delimiter.strip(" ")}\r\n]|\Z)')
    blocks = (io.StringIO(blanks.sub('"', block), newline="") for block in _blocks(text))
    lines = chain.from_iterable(blocks)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _blocks(text: str) -> Iterator[str]:
    """Whole lines at a time, since a StringIO of all the text takes four bytes a character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + SEARCH_CHARACTERS) + 1 or len(text)
        yield text[start:end]
        start = end
