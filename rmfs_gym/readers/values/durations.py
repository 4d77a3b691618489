"""Lengths of time, as pandas writes them: `0 days 08:30:00`."""

import re
from datetime import timedelta

DURATION = re.compile(r"(-?\d{1,9}) days?,? \+?(\d\d?):(\d\d):(\d\d(?:\.\d+)?)")


def duration_text(duration: timedelta) -> str:
    minutes, seconds = divmod(duration.seconds, 60)
    fraction = f".{duration.microseconds:06}" if duration.microseconds else ""
    return f"{duration.days} days {minutes // 60:02}:{minutes % 60:02}:{seconds:02}{fraction}"


def duration_seconds(text: str) -> float | None:
    if not (match := DURATION.fullmatch(text)):
        return None
    days, hours, minutes, seconds = map(float, match.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
