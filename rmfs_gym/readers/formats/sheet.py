"""Rows of text, whatever file they came from."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeAlias

# Headers and the meaning of columns are decided on the first rows alone.
HEADER_ROWS = 50
SAMPLE_ROWS = 3000
MAX_ROWS = 10_000_000

Row: TypeAlias = tuple[int, list[str]]  # its number as an editor shows it, and its cells
# How well some first rows fit the roles that are sought; higher is better.
Rating: TypeAlias = Callable[[Iterable[list[str]]], int]


@dataclass
class Sheet:
    name: str
    head: list[Row]
    rest: Iterator[Row]
    delimiter: str = ""
    header: list[str] | None = None  # where the format keeps it apart from the rows
    ends_abruptly: bool = False  # with no line end after its last row
    likely_encoding: str = ""  # under which its headers make sense, if it was read in another
    partition: dict[str, str] = field(default_factory=dict)  # from folders such as date=2024-03-01

    @classmethod
    def of(
        cls, name: str, rows: Iterable[Row], delimiter: str = "", header: list[str] | None = None
    ) -> "Sheet":
        filled = (row for row in rows if any(map(str.strip, row[1])))
        return cls(name, list(islice(filled, SAMPLE_ROWS)), filled, delimiter, header)

    def first_rows(self) -> list[list[str]]:
        return [cells for _, cells in self.head[:HEADER_ROWS]]
