"""What was read and what was left out, gathered into one notice; and the rows that are bad."""

import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from rmfs_gym.errors import InputError, brief
from rmfs_gym.readers.file_options import setting

log = logging.getLogger(__name__)

SHOWN = 3
MOST_LINES = 12
# A row_id is a sheet's index times this, plus the number of a row.
SHEET_STRIDE = 2**32


def listed(texts: Sequence[str], most: int) -> str:
    more = f", and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def some_values(cells: Iterable[str]) -> str:
    return listed([brief(cell) for cell in dict.fromkeys(cells)], 5)


@dataclass
class Notice:
    sheets: list[str] = field(default_factory=list)
    # Each way that sheets were read, with remarks on the columns that it ignores.
    columns: dict[str, list[str]] = field(default_factory=dict)
    left_out: Counter[str] = field(default_factory=Counter)
    remarks: dict[str, None] = field(default_factory=dict)
    bad: dict[int, str] = field(default_factory=dict)  # the reason for each row_id
    repeats: int = 0  # of a SKU in one order or pod
    cure: str = ""  # advice against bad rows that loses no line to pick

    @property
    def name(self) -> str:
        first, *others = self.sheets
        if len(others) > 2:
            return f"{first} to {others[-1]} ({len(self.sheets):,} tables)"
        return " and ".join(self.sheets)

    def locate(self, row_id: int) -> str:
        sheet, row = divmod(row_id, SHEET_STRIDE)
        return f"{self.sheets[sheet]}, row {row}"

    def remark(self, text: str) -> None:
        if text:
            self.remarks[text] = None

    def settle_bad_rows(self, skip: bool, good_rows: int) -> None:
        if not self.bad:
            return
        first = [
            f"{self.locate(row_id)}: {self.bad[row_id]}" for row_id in sorted(self.bad)[:SHOWN]
        ]
        if len(self.sheets) == 1:
            first = [line.removeprefix(f"{self.name}, ") for line in first]
        reasons = "; ".join([*first, "..."] if len(self.bad) > SHOWN else first)
        rows = "bad row" if len(self.bad) == 1 else "bad rows"
        if not good_rows:
            raise InputError(f"{self.name} has {len(self.bad):,} {rows} ({reasons}), and no other")
        if not skip:
            advice = self.cure or (
                f"Mend the file, or lose {len(self.bad):,} of its {len(self.bad) + good_rows:,} "
                f"rows with {setting('skip_bad_rows')}"
            )
            raise InputError(f"{self.name} has {len(self.bad):,} {rows} ({reasons}). {advice}")
        self.left_out[rows] = len(self.bad)
        self.remark(f"skipped {reasons}")

    def omissions(self) -> str:
        parts = [f"{count:,} {what}" for what, count in self.left_out.items() if count]
        return f"; left out {', '.join(parts)}" if parts else ""

    def announce(self, counts: str, units: int | None) -> None:
        counts += self.omissions() if units is None else f", {units:,} units{self.omissions()}"
        if self.repeats:
            counts += f"; merged {self.repeats:,} repeated lines"
        ways = [line for way, remarks in self.columns.items() for line in (way, *remarks)]
        lines = dict.fromkeys([*ways[:MOST_LINES], *self.remarks])
        log.warning("\n  ".join([f"{self.name}: {counts}", *lines]))
