"""Reading a column of times, in whichever spelling, as seconds."""

import re
from collections.abc import Callable, Collection
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from rmfs_gym.errors import InputError, brief
from rmfs_gym.readers.file_options import setting
from rmfs_gym.readers.values.durations import duration_seconds
from rmfs_gym.readers.values.time_text import DAY, midnight, split_time, zone_offset

NUMBER = re.compile(r"\d{1,20}([.,]\d+)?([eE][-+]?\d\d?)?")
COMPACT_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?")
DAY_AND_MONTH = re.compile(r"(?<!\d)(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{2,4})\b")
DOTTED = re.compile(r"([01]?\d|2[0-3])\.([0-5]\d)(?:\.([0-5]\d))?")
# Spreadsheets count days since 1900: these are the years 1954 to 2119.
EXCEL_DAYS = (20_000, 80_000)
EXCEL_1970 = 25_569
# Counted from 1970 in any smaller unit, times since 1973 are beyond this; in seconds, none is.
MOST_SECONDS = 1e11
DATE_ORDERS = ("day-first", "month-first", "year-first")

# Where in the file a text stands, for messages.
Locate: TypeAlias = Callable[[str], str]


class Times(NamedTuple):
    """Seconds for each text that could be read."""

    local: dict[str, float]  # as the clock on the wall showed it
    offsets: dict[str, float]  # from Greenwich, where a text has one
    whole_days: frozenset[str] = frozenset()  # the texts without a time of day
    are_dates: bool = True  # or else seconds from any start
    remark: str = ""


def read_times(
    texts: Collection[str],
    header: str,
    time_format: str | None,
    locate: Locate,
    exact: bool = False,
) -> Times:
    """With `exact` the dates themselves must be certain, not only the time between them."""
    if texts and duration_seconds(next(iter(texts))) is not None:
        local = {text: seconds for text in texts if (seconds := duration_seconds(text)) is not None}
        return Times(local, {}, are_dates=False)
    if _are_dotted_clocks(texts, header, time_format, locate):
        clocks = {text: split_time(text.replace(".", ":")) for text in texts}
        local = {text: parts[1] or 0.0 for text, parts in clocks.items() if parts}
        return Times(local, {}, remark=f"read {brief(next(iter(texts)))} as a time of day")
    numbers = [text for text in texts if ":" not in text and NUMBER.fullmatch(text)]
    is_forced = time_format in ("seconds", "milliseconds", "excel")
    if 2 * len(numbers) > len(texts) and (
        is_forced or not all(map(COMPACT_DATE.fullmatch, numbers))
    ):
        return _from_numbers(numbers, header, time_format, locate)
    return _from_dates(texts, time_format, locate, exact)


def _from_dates(
    texts: Collection[str], time_format: str | None, locate: Locate, exact: bool
) -> Times:
    read = [(text, *parts) for text in texts if (parts := split_time(text))]
    examples: dict[str, str] = {}
    for text, day, _, _ in read:
        if day not in examples:
            examples[day] = text
    starts = _midnights(examples, time_format, locate, exact)
    read = [each for each in read if each[1] in starts]
    local = {text: starts[day] + (clock or 0.0) for text, day, clock, _ in read}
    zones = {each[3] for each in read}
    whole_days = frozenset(each[0] for each in read if each[2] is None)
    if zones == {0}:
        return Times(local, {}, whole_days)
    offsets = {}
    for text, _, _, zone in read:
        offset = zone_offset(zone, local[text]) if isinstance(zone, str) else zone
        if offset is not None:
            offsets[text] = offset
        elif len(zones) > 1:  # an unknown zone does little harm if all times are in it
            del local[text]
    if len(zones) == 1 and isinstance(zone := zones.pop(), str) and not offsets:
        remark = f"the zone {brief(zone)} is unknown, so a change to summer time is missed"
        return Times(local, {}, whole_days, remark=remark)
    return Times(local, offsets, whole_days)


def date_with_clock(day: str, clock: str, digits: int) -> str:
    """One time from two cells. `digits` is the length of the longest clock, as in 83000."""
    if not day or not clock:
        return day or (clock and f"{clock} without a date")
    return f"{_plain_date(day)} {_plain_clock(clock, digits)}"


@lru_cache(maxsize=4096)
def _plain_date(day: str) -> str:
    if re.fullmatch(r"[2-7]\d{4}", day):
        return str(date(1970, 1, 1) + timedelta(int(day) - EXCEL_1970))
    return re.sub(r"[T ]00:00(:00(\.0+)?)?$", "", day)


def _plain_clock(clock: str, digits: int) -> str:
    if ":" in clock:
        return clock
    if DOTTED.fullmatch(clock) and not re.fullmatch(r"0\.\d+", clock):
        return clock.replace(".", ":")
    if re.fullmatch(r"0[.,]\d+", clock):  # a spreadsheet's share of the day
        return str(timedelta(seconds=min(round(float(clock.replace(",", ".")) * DAY), DAY - 1)))
    if re.fullmatch(r"\d{1,6}", clock):  # 8, 830 or 83000
        digits = max(digits, len(clock))
        full = clock.zfill(digits + digits % 2).ljust(6, "0")
        return f"{full[:2]}:{full[2:4]}:{full[4:]}"
    return clock


def _are_dotted_clocks(
    texts: Collection[str], header: str, time_format: str | None, locate: Locate
) -> bool:
    """08.26.00 may be a time of day, or a day in August 2000."""
    if time_format or not texts or not all(map(DOTTED.fullmatch, texts)):
        return time_format == "clock" and bool(texts)
    fields = [text.split(".") for text in texts]
    if any(len(each) == 2 for each in fields):  # else they are seconds with decimals
        return any(re.match(r"0\d", text) for text in texts)
    could_be_dates = any(
        all(1 <= int(each[month]) <= 12 and 1 <= int(each[1 - month]) <= 31 for each in fields)
        for month in (0, 1)
    )
    lasts = {each[2] for each in fields}
    if not could_be_dates or (lasts == {"00"} and "dat" not in header):
        return True
    if "dat" in header or (len(lasts) == 1 and not header.endswith(("time", "zeit"))):
        return False
    raise _ambiguous(
        next(iter(texts)), locate, "a time of day or a date", "clock", *DATE_ORDERS[:2]
    )


def _from_numbers(texts: list[str], header: str, time_format: str | None, locate: Locate) -> Times:
    values = {text: float(text.replace(",", ".")) for text in texts}
    least, most, example = min(values.values()), max(values.values()), texts[0]
    remark = ""
    if time_format not in ("seconds", "milliseconds", "excel"):
        time_format = "milliseconds" if re.search("(?<!ite)ms$|milli", header) else "seconds"
        if EXCEL_DAYS[0] < least and most < EXCEL_DAYS[1]:
            if "date" not in header and not _fall_on_seconds(values):
                raise _ambiguous(
                    example, locate, "seconds or a spreadsheet's date", "seconds", "excel"
                )
            time_format, remark = "excel", f"read {example} as a spreadsheet's date"
        elif least > MOST_SECONDS:
            return _from_epoch(values, least)
        elif time_format == "milliseconds":
            remark = "read the times as milliseconds"
    if time_format == "excel":
        local = {text: round((days - EXCEL_1970) * DAY, 0) for text, days in values.items()}
        are_whole = all(days.is_integer() for days in values.values())
        return Times(local, {}, frozenset(texts if are_whole else ()), remark=remark)
    if time_format == "milliseconds":
        values = {text: value / 1000 for text, value in values.items()}
    return Times(values, {}, are_dates=False, remark=remark)


def _fall_on_seconds(days: dict[str, float]) -> bool:
    """Long fractions that come to whole seconds when read as days are no accident."""
    long = [value * DAY for text, value in days.items() if re.search(r"[.,]\d{7}", text)]
    return bool(long) and all(abs(seconds - round(seconds)) < 0.01 for seconds in long)


def _from_epoch(values: dict[str, float], least: float) -> Times:
    units = (("milliseconds", 1e3), ("microseconds", 1e6), ("nanoseconds", 1e9))
    unit, scale = next((each for each in units if least / each[1] < MOST_SECONDS), units[-1])
    seconds = {text: round(value / scale, 6) for text, value in values.items()}
    return Times(seconds, {}, are_dates=False, remark=f"read the times as {unit} since 1970")


def _midnights(
    texts: dict[str, str], time_format: str | None, locate: Locate, exact: bool
) -> dict[str, float]:
    """The start of each date, under the order of day and month that fits them all.

    `texts` has a whole time for each date.
    """
    first, last = (
        {day: start for day in texts if (start := midnight(day, order)) is not None}
        for order in _date_orders(texts, time_format, locate)
    )
    shifts = {day: first[day] - last[day] for day in first if day in last}
    usual = 0 if exact else next(iter(shifts.values()), 0)
    for day, shift in shifts.items():
        if shift != usual:
            raise _ambiguous(texts[day], locate, "day or month first", *DATE_ORDERS[:2])
    return first


def _date_orders(texts: dict[str, str], time_format: str | None, locate: Locate) -> tuple[str, str]:
    """The two readings that remain, which are the same if the dates settle it."""
    if time_format == "year-first":
        return time_format, time_format
    possible = [time_format] if time_format in DATE_ORDERS else list(DATE_ORDERS[:2])
    dates = [m for day in texts if not day[:4].isdigit() and (m := DAY_AND_MONTH.search(day))]
    years = {match[4] for match in dates}
    could_be_reversed = all(
        len(m[1]) == len(m[4]) == 2 and int(m[1]) > 9 and int(m[3]) <= 12 and int(m[4]) <= 31
        for m in dates
    )
    if len(possible) > 1 and could_be_reversed and len(years) > len({match[1] for match in dates}):
        raise _ambiguous(texts[dates[0].string], locate, "in any order", *DATE_ORDERS)
    for match in dates:
        if min(int(match[1]), int(match[3])) > 12:
            continue  # no date at all, which makes a bad row
        possible = [o for o in possible if int(match[3 if o == "day-first" else 1]) <= 12]
        if not possible:
            text = texts[match.string]
            raise InputError(
                f"{locate(text)}: {brief(text)} puts day and month in another order "
                "than the earlier rows or time_format"
            )
    return (possible[0], possible[-1]) if dates else ("month-first", "month-first")


def _ambiguous(text: str, locate: Locate, meanings: str, *formats: str) -> InputError:
    return InputError(
        f"{locate(text)}: {brief(text)} could be {meanings}: set {setting('time_format')} to "
        f"{', '.join(formats[:-1])} or {formats[-1]}"
    )
