"""Reading a column of times, in whichever spelling, as seconds since the earliest."""

import re
import warnings
from collections.abc import Mapping
from datetime import UTC, datetime

from dateutil import parser

from rmfs_gym.errors import InputError, brief
from rmfs_gym.files import FilePath

NUMBER = re.compile(r"\d+([.,]\d+)?")
COMPACT_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?")
DAY_AND_MONTH = re.compile(r"(\d\d?)([./-])(\d\d?)\2\d{2,4}\b")
# Spreadsheets count days since 1900: these are the years 1954 to 2119.
EXCEL_DAYS = (20_000, 80_000)
# Fills in what a text leaves out, such as the date of a bare time of day.
ANY_DAY = datetime(2000, 1, 1)


def seconds_since_first(
    path: FilePath, rows: Mapping[str, int], time_format: str | None
) -> dict[str, float]:
    """Seconds for each distinct text in `rows`, which maps it to a row where it stands."""
    if all(NUMBER.fullmatch(text) for text in rows) and (
        time_format in ("seconds", "excel") or not all(map(COMPACT_DATE.fullmatch, rows))
    ):
        return _from_numbers(path, rows, time_format)
    readings = [
        _since_first({text: _parse(path, text, row, day_first) for text, row in rows.items()})
        for day_first in _date_orders(path, rows, time_format)
    ]
    for text, row in rows.items():
        if readings[0][text] != readings[-1][text]:
            raise InputError(
                f"{path}, row {row}: {brief(text)} could be day or month first: "
                "set time_format (--time-format) to day-first or month-first"
            )
    return readings[0]


def _from_numbers(
    path: FilePath, rows: Mapping[str, int], time_format: str | None
) -> dict[str, float]:
    values = {text: float(text.replace(",", ".")) for text in rows}
    could_be_days = all(EXCEL_DAYS[0] < value < EXCEL_DAYS[1] for value in values.values())
    if could_be_days and time_format not in ("seconds", "excel"):
        text, row = next(iter(rows.items()))
        raise InputError(
            f"{path}, row {row}: {text} could be seconds or a spreadsheet's date: "
            "set time_format (--time-format) to seconds or excel"
        )
    if time_format == "excel":
        values = {text: round(days * 86_400, 0) for text, days in values.items()}
    return _since_first(values)


def _date_orders(path: FilePath, rows: Mapping[str, int], time_format: str | None) -> list[bool]:
    """Whether the day comes first: the answers that fit every row."""
    possible = {"day-first": [True], "month-first": [False]}.get(time_format or "", [True, False])
    dates = [(match, row) for text, row in rows.items() if (match := DAY_AND_MONTH.search(text))]
    dates = [(match, row) for match, row in dates if not _is_year_first(match.string)]
    for match, row in dates:
        possible = [first for first in possible if int(match[3 if first else 1]) <= 12]
        if not possible:
            raise InputError(
                f"{path}, row {row}: {brief(match.string)} puts day and month in another order "
                "than the earlier rows or time_format"
            )
    return possible if dates else [False]


def _is_year_first(text: str) -> bool:
    return text[:4].isdigit()


def _parse(path: FilePath, text: str, row: int, day_first: bool) -> float:
    try:
        if NUMBER.fullmatch(text) and not COMPACT_DATE.fullmatch(text):
            raise ValueError("a bare number among dates")
        with warnings.catch_warnings(action="error"):
            day_first = day_first and not _is_year_first(text)
            moment = parser.parse(text, default=ANY_DAY, dayfirst=day_first)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError, parser.UnknownTimezoneWarning) as error:
        raise InputError(
            f"{path}, row {row}: cannot read {brief(text)} as a time; "
            "write it like 2024-01-31 08:26:00"
        ) from error


def _since_first(seconds: dict[str, float]) -> dict[str, float]:
    first = min(seconds.values())
    return {text: value - first for text, value in seconds.items()}
