"""One written time, split into its date, its time of day and its zone."""

import re
import warnings
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import TypeAlias
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from rmfs_gym.readers.values.durations import DURATION, duration_seconds

DAY = 86_400
# Fills in what a text leaves out, such as the date of a bare time of day.
ANY_DAY = datetime(2000, 1, 1)
CLOCK = re.compile(
    r"(?<![\d:])(\d\d?)[:h](\d\d?)(?::(\d\d?(?:[.,]\d+)?))?(?!\d)(?:\s*([ap])\.?m\b\.?)?", re.I
)
BARE_HOUR = re.compile(r"(?<![\d:.])(\d\d?)(?=\s*[ap]\.?m\b)|(?<=-\d\dT)(\d\d)$", re.I)
COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)[T _-]?(\d\d)(\d\d)(\d\d)?(?=$|[Z+.-])")
# After a date, dots in a time of day cannot be mistaken.
DOTTED_CLOCK = re.compile(
    r"(\d{1,4}[./ -]+\w+[./ -]+\d{1,4},?)[T _-]+(\d\d?)\.(\d\d)(?:\.(\d\d))?(?!\d)"
)
OFFSET = re.compile(r"(?:GMT|UTC)?\s*([+-])(\d\d?)(?::?(\d\d))?(?![\d/.-])(\s*\(.*\)|\s*[A-Z]+$)?")
ZONE_NAME = re.compile(r"\[?([A-Z][A-Za-z]+(?:/[A-Za-z_-]+)+)\]?|\b(Z|UTC|MES?Z|[A-Z]{1,3}T)\b")
# Hours east of Greenwich. CST and CDT are America's, and BST is Britain's.
ZONES = {
    **dict.fromkeys(("Z", "UT", "UTC", "GMT", "WET"), 0),
    **dict.fromkeys(("BST", "WEST", "CET", "MEZ"), 1),
    **dict.fromkeys(("CEST", "MESZ", "EET"), 2),
    **{"EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}


# The date as written, or "" for a bare time of day; the seconds since midnight, if it has any;
# and the zone, by name or in seconds east of Greenwich.
Parts: TypeAlias = tuple[str, float | None, float | str]


def split_time(text: str) -> Parts | None:
    if " day" in text and (match := DURATION.search(text)):  # a date, and the time since
        return text[: match.start()].strip(), duration_seconds(match[0]), 0
    # A year has few dates and a day few seconds, so the usual form is taken apart by halves.
    colon = text.find(":")
    start = max(text.rfind(" ", 0, colon), text.rfind("T", 0, colon))
    if 7 < start < colon <= start + 3 and len(text) < 60:
        clock = _split_time(text[start + 1 :])
        if clock and not clock[0]:
            return text[:start].rstrip(" ,"), clock[1], clock[2]
    return _split_time(text)


@lru_cache(maxsize=2**17)
def _split_time(text: str) -> Parts | None:
    if len(text) > 100:
        return None
    match = CLOCK.search(text)
    if not match or text[: match.start()].endswith("+"):
        text = _with_colons(text)
        match = CLOCK.search(text)
    if not match:
        return text, None, 0
    hour, minute, second = int(match[1]), int(match[2]), float((match[3] or "0").replace(",", "."))
    if match[4] and hour <= 12:
        hour = hour % 12 + 12 * (match[4] in "pP")
    clock = 3600 * hour + 60 * minute + second
    if clock > DAY or minute > 59 or second > 60:
        return None
    zone, rest = _zone(text[match.end() :])
    before = text[: match.start()].removesuffix("T").rstrip(" ,:_-")
    return f"{before} {rest}".strip(), clock, zone


def _with_colons(text: str) -> str:
    def colons(match: re.Match[str]) -> str:
        return f"{match[1]} {match[2]}:{match[3]}:{match[4] or '00'}"

    return BARE_HOUR.sub(r"\g<0>:00", DOTTED_CLOCK.sub(colons, COMPACT.sub(colons, text)))


@lru_cache(maxsize=1024)
def _zone(after: str) -> tuple[float | str, str]:
    """The zone in what follows the time of day, and the rest, such as a year."""
    zone: float | str = 0
    if match := OFFSET.search(after):
        zone = (3600 * int(match[2]) + 60 * int(match[3] or 0)) * (-1 if match[1] == "-" else 1)
    elif (match := ZONE_NAME.search(after)) and match[0] not in ("OCT", "SAT", "SEPT"):
        zone = 3600 * ZONES[match[2]] if match[2] in ZONES else match[1] or match[2]
    else:
        return zone, after.replace("Uhr", "").strip()
    return zone, re.sub(r"\[.*\]", "", after.replace(match[0], " ")).strip()


@lru_cache(maxsize=4096)
def midnight(text: str, order: str) -> float | None:
    """The start of a date, in seconds since 1970. `order` is day-, month- or year-first."""
    from dateutil import parser  # slow to import, and most envs read no date

    try:
        if re.fullmatch(r"[\d.,]+", text) and not re.fullmatch(r"\d{8}|\d+\.\d+\.\d+\.?", text):
            return None
        with warnings.catch_warnings(action="error"):
            day = parser.parse(
                re.sub("[年月日]", " ", text) or "January",
                default=ANY_DAY,
                dayfirst=order == "day-first" and not text[:4].isdigit(),
                yearfirst=order == "year-first",
                ignoretz=True,
            )
    except (ValueError, ArithmeticError, Warning):
        return None
    return DAY * (day.date() - date(1970, 1, 1)).days


def zone_offset(name: str, local: float) -> float | None:
    """Of a zone such as Europe/Paris, at a local time in seconds since 1970."""
    if "/" not in name:
        return None
    try:
        offset = ZoneInfo(name).utcoffset(datetime(1970, 1, 1) + timedelta(seconds=local))
    except (ZoneInfoNotFoundError, ValueError, OSError, OverflowError):
        return None
    return None if offset is None else offset.total_seconds()
