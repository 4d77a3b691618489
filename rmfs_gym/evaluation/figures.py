"""The figures of a result: their names, their units and how they are written."""

import dataclasses
import difflib
from collections.abc import Sequence
from statistics import fmean

from rmfs_gym.env.episode import Result
from rmfs_gym.errors import InputError, brief
from rmfs_gym.estimates import Estimate

FIGURES = [field.name for field in dataclasses.fields(Result)]
# Columns that were added since stand last in every CSV file, so that the first keep their places.
FIRST_FIGURES = FIGURES[: FIGURES.index("truncated")]
ADDED_FIGURES = FIGURES[len(FIRST_FIGURES) :]
NEWEST_FIGURES = FIGURES[FIGURES.index("episode_return") :]
CLOCKED = ("decision_time", "run_time")
SHARES = ("picker_utilisation", "stock_level", *(f for f in FIGURES if f.endswith("_share")))
_SECONDS = ("makespan", "lead_time", "lead_time_p95", "lead_time_max", "tardiness", *CLOCKED)
UNITS = (
    {name: "€" for name in FIGURES if name.startswith("cost")}
    | dict.fromkeys(("distance", "loaded_distance", "conflict_detour"), "m")
    | dict.fromkeys((*_SECONDS, "conflict_delay"), "s")
    | {"throughput": "lines/h"}
)


def checked_figure(name: str) -> str:
    if name not in FIGURES:
        close = difflib.get_close_matches(str(name), FIGURES, 1)
        hint = f"did you mean {close[0]!r}?" if close else f"use {', '.join(FIGURES)}"
        raise InputError(f"by={brief(name)} is no figure: {hint}")
    return name


def with_unit(figure: str) -> str:
    return f"{figure}, {UNITS[figure]}" if figure in UNITS else figure


def mean_of(results: Sequence[Result], figure: str) -> float | None:
    """None if one of the results is too old to have the figure."""
    values = [getattr(result, figure) for result in results]
    return None if None in values else fmean(values)


def written(figure: str, value: Estimate, sign: str = "") -> str:
    """A mean with its interval, without the unit. `sign` is "+" for a difference."""
    scale, suffix = (100, "%") if figure in SHARES else (1, "")
    digits = 7 if figure in CLOCKED else 2 if UNITS.get(figure, "€") == "€" and scale == 1 else 1
    margin = "" if value.margin is None else f" ± {scale * value.margin:,.{digits}f}"
    return f"{scale * value.mean:{sign},.{digits}f}{margin}{suffix}"


def duration(seconds: float) -> str:
    """A decision time, in the unit that suits it."""
    for unit, scale in (("s", 1), ("ms", 1e-3)):
        if seconds >= scale:
            return f"{seconds / scale:,.1f} {unit}"
    return f"{1e6 * seconds:.1f} µs" if seconds < 1e-5 else f"{1e6 * seconds:.0f} µs"
