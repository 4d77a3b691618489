"""The keywords of a working day: stretches of demand, shifts, and pickers of different speeds."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from rmfs_gym.errors import InputError, brief, real_number
from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.options import Options, is_list, option

Pairs: TypeAlias = tuple[tuple[float, float], ...]

# Pickers earn this many times their wage once all shifts are over.
OVERTIME_WAGE = 1.5
MOST_STRETCHES = 100_000
HIGHEST_RATE = 1e9


def checked_stretches(value: Any) -> Pairs:
    """Pairs of seconds and orders per hour."""
    stretches = tuple(
        (
            real_number(f"the seconds of order_rate[{n}]", seconds, 1, limits.RELEASE_SECONDS),
            real_number(f"the rate of order_rate[{n}]", rate, 0, HIGHEST_RATE),
        )
        for n, (seconds, rate) in enumerate(_pairs("order_rate", value, "(seconds, rate)"))
    )
    if not any(rate for _, rate in stretches):
        raise InputError("order_rate has no rate above zero, so no order would come: raise one")
    return stretches


def checked_shifts(value: Any) -> tuple[Pairs, ...]:
    """For each station, its shifts in the order of time."""
    if not is_list(value):
        raise InputError(f"shifts must be a list for each pick station, not {brief(value)}")
    shifts = tuple(_station_shifts(f"shifts[{n}]", own) for n, own in enumerate(value))
    if not any(shifts):
        raise InputError("shifts staffs no station at any time: give one a (start, end)")
    return shifts


def checked_pick_times(value: Any) -> tuple[float, ...]:
    if not len(value):
        raise InputError("pick_time must be a number, or one for each pick station, not empty")
    return tuple(real_number(f"pick_time[{n}]", time, 0, 3600) for n, time in enumerate(value))


@dataclass(frozen=True)
class Day(Options):
    """A working day."""

    shifts: tuple[Pairs, ...] | None = option(
        None,
        list,
        "for each pick station, the (start, end) seconds at which it is staffed (default: always)",
        lists=checked_shifts,
    )
    settle_up: bool = option(False, bool, "pay for missing charge and unput bundles at the end")


def mean_rate(order_rate: float | Pairs) -> float:
    if not isinstance(order_rate, tuple):
        return order_rate
    seconds, rates = np.array(order_rate).T
    return float(seconds @ rates / seconds.sum())


def rate_profile(releases: Any, stretch: float = 3600) -> list[tuple[float, float]]:
    """The `order_rate` that follows these releases, in stretches of `stretch` seconds.

    `releases` is an `Instance`, such as one from an order file with `timestamps=True`, or the
    seconds at which orders came.
    """
    times = getattr(releases, "releases", releases)
    if not isinstance(times, Iterable) or isinstance(times, str):
        raise InputError(f"releases must be an Instance or a list of seconds, not {brief(times)}")
    stretch = real_number("stretch", stretch, 1, limits.RELEASE_SECONDS)
    seconds = [real_number("a release", time, 0, limits.RELEASE_SECONDS) for time in times]
    if not any(seconds):
        raise InputError("no order is released after time 0: read the file with timestamps=True")
    if max(seconds) / stretch >= MOST_STRETCHES:
        raise InputError(f"that makes more than {MOST_STRETCHES:,} stretches: raise stretch")
    counts = np.bincount([int(time // stretch) for time in seconds]).tolist()
    return [(stretch, count * 3600 / stretch) for count in counts]


def _station_shifts(name: str, value: Any) -> Pairs:
    shifts = sorted(
        (
            real_number(f"a start in {name}", a, 0, 1e12),
            real_number(f"an end in {name}", b, 0, 1e12),
        )
        for a, b in _pairs(name, value, "(start, end)")
    )
    for start, end in shifts:
        if end <= start:
            raise InputError(f"{name} has ({start:g}, {end:g}), which must end after it starts")
    for earlier, later in pairwise(shifts):
        if later[0] < earlier[1]:
            raise InputError(f"in {name}, {earlier} and {later} overlap: join them")
    return tuple(shifts)


def _pairs(name: str, value: Any, shape: str) -> Any:
    if not is_list(value) or not all(is_list(pair) and len(pair) == 2 for pair in value):
        raise InputError(f"{name} must be a list of {shape} pairs, not {brief(value)}")
    if len(value) > MOST_STRETCHES:
        raise InputError(f"{name} has {len(value):,} pairs, and the limit is {MOST_STRETCHES:,}")
    return value
