"""A sheet with its header found, or found to have none."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

from rmfs_gym.errors import brief
from rmfs_gym.readers.formats.sheet import HEADER_ROWS, SAMPLE_ROWS, Row, Sheet
from rmfs_gym.readers.tables.roles import SKU, Role, key, rank, series

NUMBER_OR_DATE = re.compile(r"[-+]?\d[\d\s.,:/TZ+-]*")
TICKS = {"0", "1", "true", "false", "t", "f", "yes", "no", "?", "x", ""}


@dataclass
class InputTable:
    sheet: Sheet
    header: list[str]  # all empty if the sheet has none
    sample: list[Row]  # the first rows under the header
    header_row: int = 0

    @property
    def name(self) -> str:
        return self.sheet.name

    @property
    def has_header(self) -> bool:
        return any(self.header)

    def rows(self) -> Iterator[Row]:
        return chain(self.sample, self.sheet.rest)

    def replace_rows(self, rows: Iterator[Row]) -> None:
        self.sample, self.sheet.rest = list(islice(rows, SAMPLE_ROWS)), rows

    def column(self, col: int) -> list[str]:
        """Its cells in the sample."""
        return [cells[col].strip() if col < len(cells) else "" for _, cells in self.sample]

    def values(self, col: int) -> list[str]:
        return list(filter(None, self.column(col)))

    def label(self, col: int) -> str:
        header = self.header[col] if col < len(self.header) else ""
        return brief(header) if header else f"column {col + 1}"

    def spelling(self, col: int) -> str:
        """What a user types to mean this column."""
        header = self.header[col]
        return header if header and self.named(header) == [col] else str(col + 1)

    def named(self, name: str) -> list[int]:
        """The columns with this header; else the one at this position, counted from 1."""
        name = name.strip()
        found = [col for col, header in enumerate(self.header) if header == name != ""]
        found = found or [
            col for col, header in enumerate(self.header) if key(header) == key(name) != ""
        ]
        is_position = name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(self.header)
        return [int(name) - 1] if is_position and not found else found

    def find(self, names: str) -> list[list[int]]:
        """The candidates for each column that `names` lists."""
        whole = self.named(names) if re.search(r"[^\d\s,+]", names) else []
        return [whole] if whole else [self.named(part) for part in re.split("[,+]", names)]

    def is_ticked(self) -> bool:
        """Whether it has a column for each SKU, with a tick where an order wants it."""
        last = range(max(len(self.header) - 3, 0), len(self.header))
        return self.has_header and all(
            cell.lower() in TICKS for col in last for cell in self.column(col)
        )


@dataclass
class HeaderFinder:
    """The roles that a header should show, with the headers that the user gave them."""

    required: tuple[Role, ...]
    optional: tuple[Role, ...]
    names: dict[Role, str]
    baskets: bool = False

    def rate(self, rows: Iterable[list[str]]) -> int:
        return max(map(self._rate_row, rows), default=0)

    def table(self, sheet: Sheet) -> InputTable:
        table = self._with_header(sheet)
        added = {name: value for name, value in sheet.partition.items() if not table.named(name)}
        if added and table.has_header:
            width, values = len(table.header), list(added.values())
            table.header = [*table.header, *added]
            table.replace_rows(
                (number, [*(cells + [""] * width)[:width], *values, *cells[width:]])
                for number, cells in table.rows()
            )
        return table

    def _with_header(self, sheet: Sheet) -> InputTable:
        if sheet.header is not None:
            return InputTable(sheet, [header.strip() for header in sheet.header], sheet.head)
        rows = [[cell.strip() for cell in cells] for _, cells in sheet.head]
        index = self._header_index(rows)
        if index is None:
            return InputTable(sheet, [""] * max(map(len, rows), default=0), sheet.head)
        return InputTable(sheet, rows[index], sheet.head[index + 1 :], sheet.head[index][0])

    def _rate_row(self, cells: list[str]) -> int:
        def shows(role: Role) -> bool:
            names = self.names.get(role, "")
            keys = {key(name) for name in (names, *re.split("[,+]", names))} - {""}
            return any(
                rank(role, cell) is not None or (key(cell) in keys and not key(cell).isdigit())
                for cell in cells
            )

        score = 10 * sum(map(shows, self.required)) + sum(map(shows, self.optional))
        # A title such as "Orders, week 5" must lose against a header of several columns.
        return score and 2 * score + (sum(map(bool, cells)) > 1)

    def _header_index(self, rows: list[list[str]]) -> int | None:
        if not rows:
            return None
        if self.baskets:
            return self._basket_header_index(rows)
        scores = [self._rate_row(row) for row in rows[:HEADER_ROWS]]
        index = scores.index(max(scores))
        filled = [sum(map(bool, row)) for row in rows]
        usual = Counter(filled).most_common(1)[0][0]
        first = next(i for i, count in enumerate(filled) if 2 * count > usual)
        shows_all = max(scores) >= 20 * len(self.required)
        is_on_top = max(scores) and (index <= first or not any(map(_has_number, rows[: index + 1])))
        if shows_all or is_on_top:
            by_usual = HeaderFinder(self.required, self.optional, {}).rate([rows[index]])
            is_usual = by_usual >= 20 * len(self.required)
            return index if is_usual or not _reads_like_data(rows[index:]) else None
        numbers = rows[first] == [str(col) for col in range(len(rows[first]))]
        if _reads_like_header(rows[first:]) or (numbers and "0" in self.names.values()):
            return first
        return None

    def _basket_header_index(self, rows: list[list[str]]) -> int | None:
        """Any word can be a SKU, so only plain signs make the first row a header."""
        first, below = rows[0], [cell for row in rows[1:] for cell in row]
        if not below:
            return None
        if all(cell.lower() in TICKS for row in rows[1:] for cell in row[-3:]):
            return None if _has_number(first) else 0
        if not {_form(cell) for cell in first if cell}.isdisjoint(map(_form, below)):
            return None
        is_series = any(not stem or rank(SKU, stem) is not None for stem in series(first))
        return 0 if is_series or self._rate_row(first) else None


def _form(cell: str) -> str:
    """What SKU-7 and SKU-12 have in common."""
    return re.sub(r"\d+", "9", cell)


def _has_number(cells: list[str]) -> bool:
    return any(map(NUMBER_OR_DATE.fullmatch, cells))


def _columns(rows: list[list[str]]) -> Iterator[tuple[str, list[str]]]:
    others = [row for row in rows[1:HEADER_ROWS] if row != rows[0]]
    for col, top in enumerate(rows[0]):
        below = [row[col] for row in others if col < len(row) and row[col]]
        if top and below:
            yield top, below


def _has_words_over_digits(rows: list[list[str]]) -> bool:
    def has_digit(text: str) -> bool:
        return any(map(str.isdigit, text))

    return any(not has_digit(top) and all(map(has_digit, below)) for top, below in _columns(rows))


def _reads_like_header(rows: list[list[str]]) -> bool:
    if _has_number(rows[0]) or any(top in below for top, below in _columns(rows)):
        return False
    return _has_words_over_digits(rows) or any(
        all(map(NUMBER_OR_DATE.fullmatch, below)) for _, below in _columns(rows)
    )


def _reads_like_data(rows: list[list[str]]) -> bool:
    def is_of_a_kind(top: str, below: list[str]) -> bool:
        is_like_others = _form(top) in map(_form, below) and len(set(below) | {top}) > 1
        return is_like_others or all(map(NUMBER_OR_DATE.fullmatch, [top, *below]))

    return not _has_words_over_digits(rows) and any(is_of_a_kind(*each) for each in _columns(rows))
