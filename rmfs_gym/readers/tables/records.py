"""The rows of all sheets as a column of clean cells for each role, without totals and notes."""

import math
import re
import unicodedata
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain, compress, islice, repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmfs_gym.errors import InputError, brief
from rmfs_gym.readers.formats.sheet import MAX_ROWS
from rmfs_gym.readers.tables.columns import ChosenColumns, Shape
from rmfs_gym.readers.tables.lists import Line, split_list, split_pairs
from rmfs_gym.readers.tables.notice import SHEET_STRIDE, Notice
from rmfs_gym.readers.tables.roles import Role
from rmfs_gym.readers.tables.rows import TOTAL_ALONE, data_rows
from rmfs_gym.readers.tables.table import InputTable
from rmfs_gym.readers.values.quantities import TypedNumber, read_numbers, sign_only
from rmfs_gym.readers.values.timestamps import Times, date_with_clock, read_times
from rmfs_gym.warehouse import limits

CHUNK_ROWS = 500
MISSING = {"NULL", "null", "NaN", "nan", "NaT", "None", "N/A", "n/a", "#N/A", "\\N", "<NA>"}
UNTICKED = {"", "0", "false", "f", "no", "?"}
LOOKALIKES = {
    **dict.fromkeys(map(ord, "\x00\u200b\u200e\u200f\u2060\xad")),  # invisible
    **dict.fromkeys(map(ord, "\xa0\u202f"), " "),
    **{0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)},  # full-width
}
ERROR_CELL = re.compile(r"#[A-Z/0]+[!?]")
EXPONENT = re.compile(r"\d(?:[.,](\d+))?E\+(\d\d\d?)")


def clean(cell: str) -> str:
    value = cell if isinstance(cell, TypedNumber) else cell.strip()
    if value.startswith('="') and value.endswith('"'):  # how spreadsheets keep leading zeros
        value = value[2:-1].strip()
    if not (value.isascii() and value.isprintable()):
        value = unicodedata.normalize("NFC", value.translate(LOOKALIKES)).strip()
    return value


def _clean_all(cells: list[str]) -> list[str]:
    whole = "".join(cells)
    is_plain = whole.isascii() and whole.isprintable() and '="' not in whole
    return list(
        map(str.strip if is_plain and TypedNumber not in map(type, cells) else clean, cells)
    )


class _Style(NamedTuple):
    """Of one sheet: what tells how it writes numbers, and the roles that it has."""

    delimiter: str
    cells: set[str]
    roles: set[Role]


@dataclass
class Records:
    """A record is one SKU of one row. `owner` is the role of its order or pod."""

    owner: Role
    sku: Role
    quantity: Role
    notice: Notice = field(default_factory=Notice)
    row_ids: list[int] = field(default_factory=list)
    cells: dict[Role, list[str]] = field(default_factory=dict)
    _styles: list[_Style] = field(default_factory=list)

    def add(
        self,
        table: InputTable,
        chosen: Mapping[Role, ChosenColumns],
        keeps: Callable[..., Any] | None,
    ) -> None:
        offset = len(self.notice.sheets) * SHEET_STRIDE
        self.notice.sheets.append(table.name)
        sample = {cell for _, cells in table.sample[:200] for cell in cells}
        self._styles.append(_Style(table.sheet.delimiter, sample, set(chosen)))
        for role in {self.owner, *chosen} - self.cells.keys():
            self.cells[role] = [""] * len(self.row_ids)
        ids = [chosen[role] for role in (self.owner, self.sku) if role in chosen]
        rows = data_rows(table, ids, chosen, offset, self.notice, keeps)
        while chunk := list(islice(rows, CHUNK_ROWS)):
            self._add_chunk(table, chosen, chunk)
            if len(self.row_ids) > MAX_ROWS:
                raise InputError(f"{table.name} has more rows than the limit of {MAX_ROWS:,}")

    def column(self, role: Role) -> list[str]:
        return self.cells.get(role) or [""] * len(self.row_ids)

    def has_column(self, role: Role, row_id: int) -> bool:
        return role in self._styles[row_id // SHEET_STRIDE].roles

    def keep(self, flags: Sequence[bool]) -> None:
        if not all(flags):
            self.row_ids = list(compress(self.row_ids, flags))
            self.cells = {role: list(compress(cells, flags)) for role, cells in self.cells.items()}

    def drop_subtotals(self) -> None:
        """A SKU called Total is a product, unless its quantity is the sum of the rows above."""
        labels = set(filter(TOTAL_ALONE.fullmatch, set(self.cells[self.sku])))
        if not labels:
            return
        sums, kept = dict[str, float](), []
        numbers = self.read_numbers(self.quantity, None, exact=False)
        rows = zip(self.cells[self.owner], self.cells[self.sku], numbers, strict=True)
        for owner, sku, number in rows:
            kept.append(sku not in labels or number != sums.get(owner))
            sums[owner] = sums.get(owner, 0) + number
        self.notice.left_out["total rows"] += kept.count(False)
        self.keep(kept)

    def drop_bad_rows(self, skip: bool, units: list[int]) -> list[int]:
        """Refuses them, or skips them and gives the `units` of the records that stay."""
        if not self.notice.bad:
            return units
        kept = [row_id not in self.notice.bad for row_id in self.row_ids]
        self.keep(kept)
        self.notice.settle_bad_rows(skip, len(set(self.row_ids)))
        return list(compress(units, kept))

    def read_times(self, roles: Sequence[Role], header: str, **how: Any) -> Times:
        def locate(text: str) -> str:
            cells = next(self.cells[role] for role in roles if text in self.cells[role])
            return self.notice.locate(self.row_ids[cells.index(text)])

        texts = dict.fromkeys(chain.from_iterable(self.cells[role] for role in roles))
        for text in ("", *MISSING):
            texts.pop(text, None)
        return read_times(texts, header, locate=locate, **how)

    def read_numbers(self, role: Role, decimal: str | None, exact: bool) -> NDArray[np.float64]:
        """NaN where a cell is no number. Unless `exact`, only the signs are right."""
        numbers: list[float] = []
        column = self.column(role)
        for index, (delimiter, nearby, _) in enumerate(self._styles):
            end = bisect_left(self.row_ids, (index + 1) * SHEET_STRIDE)
            cells = column[len(numbers) : end]
            name, texts = self.notice.sheets[index], dict.fromkeys(cells)
            values, remark = (
                read_numbers(name, texts, nearby, delimiter, decimal) if exact else sign_only(texts)
            )
            self.notice.remark(remark)
            numbers += [values.get(cell, math.nan) for cell in cells]
        return np.array(numbers)

    def whole_units(self, numbers: NDArray[np.float64]) -> list[int]:
        """The quantities rounded up. An unusable one makes its row bad, and none is one unit."""
        is_usable = numbers <= limits.UNITS
        for index in np.flatnonzero(~is_usable):
            row_id, text = self.row_ids[index], self.column(self.quantity)[index]
            fault = "is not a number" if np.isnan(numbers[index]) else f"exceeds {limits.UNITS:,}"
            if self.has_column(self.quantity, row_id):
                fault = f"{brief(text)} {fault}" if text else "is empty"
                self.notice.bad.setdefault(row_id, f"the quantity {fault}")
        numbers = np.where(is_usable, np.maximum(numbers, 0), 1)
        if (numbers % 1).any():
            self.notice.remark("quantities that are not whole were rounded up")
        return np.ceil(numbers).astype(int).tolist()

    def check_ids(self, role: Role) -> None:
        """Mark the rows with an unusable id as bad, and write those like 12.0 or 1.2E+01 as 12."""
        texts = set(self.cells[role])
        faults, whole = {}, {text: text[:-2] for text in texts if "." in text}
        if not all(re.fullmatch(r"(0|[1-9]\d*)\.0", text) for text in whole):
            whole = {}  # beside 1.1, 1.0 is an id of its own
        for text in texts:
            if not text or text in MISSING or (text[0] == "#" and ERROR_CELL.fullmatch(text)):
                faults[text] = f"the {role.word.lower()} is {brief(text) if text else 'empty'}"
            elif "E+" in text and (match := EXPONENT.fullmatch(text)):
                number = Decimal(text.replace(",", "."))
                if number % 1 == 0 if int(match[2]) < 5 else len(match[1] or "") == int(match[2]):
                    whole[text] = str(int(number))
                else:
                    faults[text] = (
                        f"a spreadsheet has rounded the {role.word.lower()} to {text}, "
                        "so export that column as text"
                    )
        if faults or whole:
            self.cells[role] = [whole.get(text, text) for text in self.cells[role]]
            for row_id, text in zip(self.row_ids, self.cells[role], strict=True):
                if text in faults:
                    self.notice.bad.setdefault(row_id, faults[text])

    def _add_chunk(
        self,
        table: InputTable,
        chosen: Mapping[Role, ChosenColumns],
        chunk: list[tuple[int, list[str]]],
    ) -> None:
        ready: dict[Role, list[str]] = {}
        if chosen[self.sku].shape is not Shape.JOINED:
            lines = [
                (row, sku, clean(units))
                for row in chunk
                for text, units in self._lines(table, chosen, row[1])
                if text and (sku := clean(text)) and sku not in MISSING
            ]
            chunk = [line[0] for line in lines]
            ready[self.sku] = [line[1] for line in lines]
            if self.quantity in chosen and chosen[self.quantity].shape is not Shape.JOINED:
                ready[self.quantity] = [line[2] for line in lines]
        if self.owner not in chosen:
            prefix = f"{table.name}, " if len(self.notice.sheets) > 1 else ""
            ready[self.owner] = [f"{prefix}row {row_id % SHEET_STRIDE}" for row_id, _ in chunk]
        self.row_ids += [row_id for row_id, _ in chunk]
        for role, cells in self.cells.items():
            cells += ready[role] if role in ready else self._joined(chunk, chosen.get(role))

    def _joined(
        self, chunk: list[tuple[int, list[str]]], choice: ChosenColumns | None
    ) -> list[str]:
        cols = choice.cols if choice else ()
        parts = [_clean_all([cells[col] for _, cells in chunk]) for col in cols]
        if choice and choice.shape is Shape.DATE_AND_CLOCK and len(parts) == 2:
            return [date_with_clock(day, at, choice.digits) for day, at in zip(*parts, strict=True)]
        if len(parts) <= 1:
            return parts[0] if parts else [""] * len(chunk)
        return _clean_all(list(map(" ".join, zip(*parts, strict=True))))

    def _lines(
        self, table: InputTable, chosen: Mapping[Role, ChosenColumns], cells: list[str]
    ) -> list[Line]:
        """The SKUs of a row that holds several, each with its quantity if it has its own."""
        cols, shape, *_ = chosen[self.sku]
        if shape is Shape.PAIRED:
            return split_pairs(cells[cols[0]])
        if shape is Shape.TICKED:
            skus = [table.header[p] for p in cols if cells[p].strip().lower() not in UNTICKED]
        elif shape is Shape.LISTED:
            skus = [sku for sku, _ in split_list(cells[cols[0]])]
        else:
            skus = [cells[col] for col in cols[: len(cells)] if col < len(cells)]
            if not table.has_header and cols[-1] == len(table.header) - 1:
                skus += cells[len(table.header) :]
        cols, shape, *_ = chosen.get(self.quantity, ChosenColumns(()))
        units = [cells[col] for col in cols]
        if shape is Shape.LISTED:
            units = [text for text, _ in split_list(units[0])]
            if len(units) != len(skus):
                units = [f"{cells[cols[0]]} for {len(skus)} SKUs"] * len(skus)
        return list(zip(skus, chain(units, repeat("")), strict=False))
