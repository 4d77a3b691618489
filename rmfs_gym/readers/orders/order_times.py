"""When each order of a file was placed, and when it is due."""

import math
import re
from collections.abc import Collection
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from rmfs_gym.errors import InputError, brief
from rmfs_gym.readers.file_options import DataFiles, setting
from rmfs_gym.readers.tables.records import MISSING, Records
from rmfs_gym.readers.tables.roles import DUE, ORDER, TIME, Role
from rmfs_gym.readers.values.durations import DURATION, duration_seconds
from rmfs_gym.readers.values.time_text import DAY
from rmfs_gym.readers.values.timestamps import COMPACT_DATE, NUMBER, Times
from rmfs_gym.warehouse import limits

NO_TIMES = Times({}, {})
RELATIVE = re.compile("duein|within|sla|lead|after|allow|duration")
HOURS = re.compile("duein|within|lead|duration|hours$|hrs$")
HOURS_AND_MINUTES = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?")
UNITS = {
    "days": ("days?$", DAY),
    "hours": ("hours?$|hrs?$|(due|in|sla)h$", 3600),
    "minutes": ("min(ute)?s?$", 60),
}


class OrderTimes:
    def __init__(self, records: Records, files: DataFiles) -> None:
        self.records, self.files = records, files
        self.are_needed = bool(files.timestamps or files.due_column)
        self.headers: dict[Role, str] = {}
        self.placed = self.due = NO_TIMES
        self.due_is_duration = False
        self.latest = 0.0

    def read(self) -> None:
        records, time_format = self.records, self.files.time_format
        roles = [TIME] if self.are_needed and TIME in records.cells else []
        due_texts = set(records.cells.get(DUE, ())) - MISSING - {""}
        numbers = list(filter(_is_number, due_texts))
        if DUE in self.headers and HOURS.search(self.headers[DUE]) and self._placed_have_dates():
            numbers += filter(HOURS_AND_MINUTES.fullmatch, due_texts)
        due_are_numbers = 2 * len(numbers) > len(due_texts)
        if due_texts and not due_are_numbers and not roles:
            raise InputError(
                f"{records.notice.name}: due dates need the time of each order too: "
                f"name its column with {setting('time_column')}"
            )
        if roles:
            # Read together, the dates of each column settle the other's day and month.
            is_shared = due_texts and not due_are_numbers and not self._placed_are_numbers()
            both = [TIME, DUE] if is_shared else roles
            self.placed = records.read_times(both, self.headers[TIME], time_format=time_format)
            self.due = self.placed if is_shared else NO_TIMES
            records.notice.remark(self.placed.remark)
        if due_are_numbers and self._are_durations(numbers):
            self._read_durations(numbers)
        elif due_texts and self.due is NO_TIMES:
            if due_are_numbers and self.placed.are_dates and max(map(_number, numbers)) < 1e6:
                time_format = "excel"
            self.due = records.read_times([DUE], self.headers[DUE], time_format=time_format)

    def check(self) -> None:
        """Mark the rows whose times cannot be read as bad. One row of an order is enough."""
        records, bad = self.records, self.records.notice.bad
        has_times = self.are_needed and TIME in records.cells
        if has_times and not all(map(self.placed.local.__contains__, records.cells[TIME])):
            rows = list(zip(records.cells[ORDER], records.cells[TIME], strict=True))
            timed = {order for order, text in rows if text in self.placed.local}
            for row_id, (order, text) in zip(records.row_ids, rows, strict=True):
                if text and text not in self.placed.local:
                    bad.setdefault(row_id, _unreadable(text))
                elif not text and order not in timed:
                    bad.setdefault(row_id, "the time is empty")
        for row_id, text in zip(records.row_ids, records.cells.get(DUE, ()), strict=False):
            if text and text not in self.due.local and text not in MISSING:
                bad.setdefault(row_id, _unreadable(text))

    def of_orders(self, names: Collection[str]) -> tuple[list[float], list[float]]:
        """Each order's release, counted from the first, and the seconds from then until due."""
        if not self.are_needed:
            return [0.0] * len(names), [math.inf] * len(names)
        records, notice = self.records, self.records.notice
        numbers = {name: number for number, name in enumerate(names)}
        orders = np.array(list(map(numbers.__getitem__, records.cells[ORDER])))
        placed = self._earliest(TIME, self.placed, orders)
        placed[np.isinf(placed)] = 0
        self.latest = placed.max()
        due_ins = self._earliest(DUE, self.due, orders) - (0 if self.due_is_duration else placed)
        due_ins[due_ins > limits.RELEASE_SECONDS] = math.inf
        whole_days = self.placed.whole_days
        if self.files.timestamps and all(
            text in whole_days for text in records.cells[TIME] if text
        ):
            notice.remark("the dates have no time of day, so each day's orders come at once")
        if not self.due.whole_days.isdisjoint(records.cells.get(DUE, ())):
            notice.remark("a due date without a time of day means the end of that day")
        if overdue := (due_ins < 0).sum():
            notice.remark(f"{overdue:,} orders are due before they are placed: now due at once")
        if self.files.due_column and (never := np.isinf(due_ins).sum()):
            notice.remark(f"{never:,} orders have no due time")
        releases = (placed - placed.min()) * self.files.timestamps
        return releases.tolist(), np.maximum(due_ins, 0).tolist()

    def _earliest(self, role: Role, times: Times, orders: NDArray[np.intp]) -> NDArray[np.float64]:
        """Of each order, or infinity. `orders` holds the order of each record."""
        earliest = np.full(orders.max() + 1, math.inf)
        if times.local:
            texts = self.records.cells[role]
            seconds = np.array(list(map(times.local.get, texts, repeat(math.inf))))
            if times.offsets:
                seconds -= list(map(times.offsets.get, texts, repeat(0.0)))
            if role is DUE:
                seconds += [DAY * (text in times.whole_days) for text in texts]
            np.minimum.at(earliest, orders, seconds)
        return earliest

    def _placed_are_numbers(self) -> bool:
        return _is_number(self._first_placed())

    def _placed_have_dates(self) -> bool:
        """Or else a due time such as 14:00 is on their clock, and no duration."""
        return not HOURS_AND_MINUTES.fullmatch(self._first_placed())

    def _first_placed(self) -> str:
        return next(filter(None, self.records.cells.get(TIME, ())), "")

    def _are_durations(self, numbers: list[str]) -> bool:
        """Whether the due column counts from each order's own time, and not on its clock."""
        header, placed = self.headers[DUE], self.placed
        has_unit = any(re.search(pattern, header) for pattern, _ in UNITS.values())
        least = min(map(_number, numbers))
        if not placed.local or RELATIVE.search(header) or (has_unit and least < 20_000):
            return True
        if ":" in numbers[0] and (has_unit or not self._placed_are_numbers()):
            return True
        if not self._placed_are_numbers():
            return least < 1e9 and not ("date" in header and least > 20_000)
        pairs = set(zip(self.records.cells[TIME], self.records.cells[DUE], strict=True))
        both = [(t, d) for t, d in pairs if _is_number(t) and _is_number(d)]
        return 2 * sum(_number(due) < _number(time) for time, due in both) >= len(both)

    def _read_durations(self, numbers: list[str]) -> None:
        named = [
            (unit, size) for unit, (end, size) in UNITS.items() if re.search(end, self.headers[DUE])
        ]
        unit, size = named[0] if named else ("seconds", 1)
        if all(":" in text for text in numbers):
            unit = "durations"
        self.due = Times({text: _number(text, size) for text in numbers}, {})
        self.due_is_duration = True
        self.records.notice.remark(f"read the due times as {unit} after each order's release")


def _is_number(text: str) -> bool:
    """A duration is a number of seconds."""
    return bool(
        DURATION.fullmatch(text) or (NUMBER.fullmatch(text) and not COMPACT_DATE.fullmatch(text))
    )


def _number(text: str, unit: float = 1) -> float:
    """A duration has its own unit."""
    if match := HOURS_AND_MINUTES.fullmatch(text):
        return 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3] or 0)
    seconds = duration_seconds(text)
    return unit * float(text.replace(",", ".")) if seconds is None else seconds


def _unreadable(text: str) -> str:
    return f"cannot read {brief(text)} as a time like 2024-01-31 08:26:00"
