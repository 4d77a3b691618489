"""Turns the keywords of a day into the arrays that compiled code reads."""

import math
from typing import Any

import numpy as np

from rmfs_gym.compiled.bundle import Array, Record
from rmfs_gym.sim.records import SHIFT_CHANGE, STEP
from rmfs_gym.warehouse.day import Pairs
from rmfs_gym.warehouse.scenario import Scenario


def day_arrays(scenario: Scenario) -> dict[str, Any]:
    constants = scenario.constants
    pick_times = np.full(len(scenario.floor.lanes), np.mean(constants.pick_time))
    pick_times[: scenario.stations] = constants.pick_time
    arrays = {"pick_times": pick_times}
    if scenario.stretches:
        seconds, per_hour = np.array(scenario.stretches).T
        arrays["rates"] = _steps(np.r_[0, seconds.cumsum()], np.r_[per_hour / 3600, 0])
    if constants.shifts:
        changes = arrays["shift_changes"] = _changes(constants.shifts)
        staffed = np.where(changes["opens"], 1, -1).cumsum() / scenario.stations
        arrays["staffing"] = _steps(np.r_[0, changes["time"]], np.r_[0, staffed])
    return arrays


def set_day(model: Record, scenario: Scenario) -> None:
    constants = scenario.constants
    model.pick_time = np.mean(constants.pick_time)
    model.has_own_pick_times = np.ptp(constants.pick_time) > 0
    model.has_shifts = bool(constants.shifts)
    model.overtime_from = _last_end(constants.shifts or ())
    model.day_length = sum(seconds for seconds, _ in scenario.stretches) or model.overtime_from
    model.trip_cells = scenario.floor.width + scenario.floor.height


def _steps(times: Array, values: Array) -> Array:
    steps = np.zeros(len(times), STEP)
    steps["time"], steps["value"] = times, values
    steps["area"][1:] = (np.diff(times) * values[:-1]).cumsum()
    return steps


def _last_end(shifts: tuple[Pairs, ...]) -> float:
    return max((end for own in shifts for _, end in own), default=0.0)


def _changes(shifts: tuple[Pairs, ...]) -> Array:
    """The stations that close last stay open, so that every episode ends."""
    changes, last = [], _last_end(shifts)
    for station, own in enumerate(shifts):
        starts, ends = {start for start, _ in own}, {end for _, end in own}
        # A shift that begins as another ends is no change.
        for start, end in zip(sorted(starts - ends), sorted(ends - starts), strict=True):
            changes.append((start, math.inf if end == last else end, station, True))
            if end < last:
                changes.append((end, end, station, False))
    return np.array(sorted(changes), SHIFT_CHANGE)
