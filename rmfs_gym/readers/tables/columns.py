"""Choosing the columns of a role: by name, by usual headers, and where those tie, by content."""

import difflib
import re
from collections.abc import Callable, Collection, Mapping
from enum import Enum, auto
from typing import NamedTuple

from rmfs_gym.errors import InputError, brief
from rmfs_gym.readers.file_options import setting
from rmfs_gym.readers.tables.notice import listed
from rmfs_gym.readers.tables.roles import ORDER, RARE, STOCK_QUANTITY, TIME, Role, key, rank
from rmfs_gym.readers.tables.table import InputTable


class Shape(Enum):
    JOINED = auto()  # one value, made of all its columns
    DATE_AND_CLOCK = auto()  # one time, from a date and a time of day
    SEVERAL = auto()  # a value in each column
    LISTED = auto()  # several values in one cell
    PAIRED = auto()  # several SKUs in one cell, each with its units
    IN_LIST = auto()  # those units
    TICKED = auto()  # the headers of the ticked columns are the values


class ChosenColumns(NamedTuple):
    cols: tuple[int, ...]
    shape: Shape = Shape.JOINED
    remark: str = ""
    digits: int = 0  # of a time of day that is written as a number

    def describe(self, table: InputTable) -> str:
        labels = [table.label(col) for col in self.cols]
        if self.shape is Shape.IN_LIST:
            return "beside each SKU of the list"
        if self.shape in (Shape.JOINED, Shape.DATE_AND_CLOCK):
            text = " + ".join(labels)
        elif self.shape in (Shape.LISTED, Shape.PAIRED):
            text = f"{labels[0]} (a list in each cell)"
        else:
            text = ", ".join(labels) if len(labels) <= 3 else f"{labels[0]} to {labels[-1]}"
        return f"{text} ({self.remark})" if self.remark else text


class Columns:
    """The columns of one table, as they are given their roles."""

    def __init__(self, table: InputTable, names: Mapping[Role, str]) -> None:
        self.table, self.names = table, names
        self.chosen: dict[Role, ChosenColumns] = {}
        self.may_be_wide: set[Role] = set()  # roles that several columns may each hold
        self.beside: set[int] = set()  # the columns of other tables on the sheet
        self._named = {role: self._named_cols(role, name) for role, name in names.items()}

    def taken(self, role: Role | None = None) -> set[int]:
        """The columns with a role so far. A date may be both the time and part of an id."""
        cols = self._named | {each: choice.cols for each, choice in self.chosen.items()}
        if role is TIME and len(cols.get(ORDER, ())) > 1:
            del cols[ORDER]
        return {col for each in cols.values() for col in each}

    def free(self, role: Role | None = None) -> list[int]:
        return sorted(set(range(len(self.table.header))) - self.taken(role) - self.beside)

    def candidates(self, role: Role) -> dict[int, int]:
        """The free columns with a usual header, else a rare one, and their ranks, surest first."""
        ranks = [(rank(role, self.table.header[col]), col) for col in self.free(role)]
        found = {col: level for level, col in sorted((t, p) for t, p in ranks if t is not None)}
        return {col: level for col, level in found.items() if level < RARE} or found

    def choose(
        self,
        role: Role,
        objection: Callable[[int], str] = lambda col: "",
        are_alike: Callable[[int, int], bool] | None = None,
    ) -> ChosenColumns | None:
        """`objection` says why a column's content rules it out; `are_alike` settles ties."""
        if role in self._named:
            self.chosen[role] = ChosenColumns(self._named[role])
            return self.chosen[role]
        table, ranks = self.table, self.candidates(role)
        reasons = {col: objection(col) if table.values(col) else "is empty" for col in ranks}
        fitting = [col for col in ranks if not reasons[col]] or list(ranks)[:1]
        if not fitting:
            return None
        best, *others = fitting
        for other in others:
            is_copy = table.column(best) == table.column(other)
            if ranks[other] == ranks[best] and not (
                is_copy or (are_alike and are_alike(best, other))
            ):
                raise self.ambiguous(role, [best, other])
        remarks = [
            f"not {table.label(col)}" + (f", which {reason}" if reason else "")
            for col, reason in reasons.items()
            if col != best and (reason or ranks[col] < ranks[best] + 3)
        ]
        self.chosen[role] = ChosenColumns((best,), remark="; ".join(remarks[:2]))
        return self.chosen[role]

    def cells(self, role: Role) -> list[str]:
        """The role's values in the sample."""
        parts = map(self.table.column, self.chosen[role].cols)
        return [" ".join(cells) for cells in zip(*parts, strict=True)]

    def describe(self, roles: Collection[Role], wanted: Collection[Role]) -> str:
        """For the notice: the columns of `roles`, and which of `wanted` were not found."""
        found = [
            f"{r.word} {self.chosen[r].describe(self.table)}" for r in roles if r in self.chosen
        ]
        absent = [f"no {r.word} column" for r in wanted if r not in self.chosen]
        text = "; ".join(found + absent)
        return text if self.table.has_header else f"no header; {text}"

    def ambiguous(self, role: Role, cols: Collection[int]) -> InputError:
        table = self.table
        both = " and ".join(f"{col + 1} ({table.label(col)})" for col in sorted(cols))
        ways = " or ".join(setting(role.keyword, table.spelling(col)) for col in sorted(cols))
        if role in self.may_be_wide and self.candidates(role):
            every = ",".join(map(table.spelling, sorted(self.candidates(role))))
            ways += f", or take all with {setting(role.keyword, every)}"
        return InputError(
            f"{table.name}: columns {both} could each hold the {role.word.lower()}: "
            f"choose with {ways}"
        )

    def missing(
        self, roles: list[Role], advice: str = "", known: Collection[str] = ()
    ) -> InputError:
        """`known` holds values that give the right column away."""
        table = self.table
        words = " or the ".join(role.word for role in roles)
        keywords = " and ".join(setting(role.keyword) for role in roles)
        if not table.has_header:
            number, cells = max(table.sample[:5], key=lambda row: len(row[1]))
            shown = ", ".join(f"{at}: {brief(cell)}" for at, cell in enumerate(cells[:12], 1))
            return InputError(
                f"{table.name} has no column for the {words}, and seems to have no header. Row "
                f"{number} reads {shown}. Give the position, counted from 1, with {keywords}; "
                f"if that row is a header after all, give the name instead{advice}"
            )

        def likelihood(col: int) -> tuple[bool, ...]:
            values, header = table.values(col), key(table.header[col])
            return (
                rank(STOCK_QUANTITY, table.header[col]) is None,
                any(value in known for value in values),
                bool(values) and not any(re.fullmatch(r"-?\d+[.,]\d+", v) for v in values[:50]),
                bool(re.search("sku|item|prod|art|ord|code|id$|no$|nr$|num|date|time", header)),
            )

        likely = sorted(self.free(), key=likelihood, reverse=True)
        return InputError(
            f"{table.name} has no column for the {words}. Name the right header with "
            f"{keywords}{advice}. {self._listing(likely)}"
        )

    def _listing(self, cols: list[int]) -> str:
        table = self.table
        shown = [
            table.label(col) + "".join(f" ({value[:20]})" for value in table.values(col)[:1])
            for col in cols
        ]
        return f"The likeliest are {listed(shown, 8)}" if shown else "It has no other column"

    def unknown(self, name: str, keyword: str) -> InputError:
        table = self.table
        if not table.has_header:
            return InputError(
                f"{table.name} has no column {brief(name)}: it seems to have no header, so give "
                f"{setting(keyword)} a position from 1 to {len(table.header)}"
            )

        def likeness(col: int) -> float:
            return difflib.SequenceMatcher(None, key(name), key(table.header[col])).ratio()

        likely = sorted(range(len(table.header)), key=likeness, reverse=True)
        return InputError(
            f"{table.name} has no column {brief(name)}, which {setting(keyword)} names. "
            f"{self._listing(likely)}"
        )

    def _named_cols(self, role: Role, names: str) -> tuple[int, ...]:
        found = self.table.find(names)
        if not all(found):
            raise self.unknown(names, role.keyword)
        for cols in found:
            if len(cols) > 1:
                raise self.ambiguous(role, cols[:2])
        return tuple(cols[0] for cols in found)

    def match_one_to_one(self, first: int, second: int) -> bool:
        """Whether two columns group the rows alike, as an id and its name do."""
        one, other = self.table.column(first), self.table.column(second)
        groups = len(set(one))
        return groups == len(set(other)) == len(set(zip(one, other, strict=True))) < len(one)

    def numbers_rows(self, col: int) -> bool:
        """Whether the column only ever counts up, as the id of a row does."""
        values = [value.removesuffix(".0") for value in self.table.values(col)]
        if len(values) < 3 or not all(value.isdecimal() and len(value) < 20 for value in values):
            return False
        numbers = list(map(int, values))
        return numbers == sorted(set(numbers))

    def numbers_lines(self, col: int) -> bool:
        """Whether the column counts 1, 2, 3 or 10, 20, 30 within each order."""
        if ORDER not in self.chosen:
            return False
        lines: dict[str, list[int]] = {}
        for order, cell in zip(self.cells(ORDER), self.table.column(col), strict=True):
            if match := re.fullmatch(r"(\d{1,6})([.,]0+)?", cell):
                lines.setdefault(order, []).append(int(match[1]))
            elif cell:
                return False
        first = min(map(min, lines.values()), default=None)
        starts = sum(first in numbers for numbers in lines.values())
        return first in (0, 1, 5, 10, 100, 1000, 10_000) and starts > 0.6 * len(lines)
