"""Writes what a policy sees of the working day. The rates and the shifts are known in advance."""

import math

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import entry, kernel, optional_part
from rmfs_gym.env.observation.arrays import Table, Vector
from rmfs_gym.env.observation.features import ContextDay, TaskDay
from rmfs_gym.env.observation.units import as_distance, plain_numbers
from rmfs_gym.sim.codes import CHOOSE_IDLE, MOVE_ROW, PARK_ROW, STAY_ROW
from rmfs_gym.sim.day.profiles import area_until, orders_until, step_at
from rmfs_gym.sim.state import Known

# SOON, NEXT and LATER are the means between these seconds from now.
HORIZONS = (0.0, 600.0, 1800.0, 3600.0)
# STATION_CLOSING is a half at this many seconds before the end of a shift.
CLOSING_SCALE = 300.0

Task, Context = plain_numbers(TaskDay), plain_numbers(ContextDay)


@optional_part
def observe_day(sim: Known, tasks: Table, context: Vector) -> None:
    """Fill the two arrays, which hold zeros."""
    manager, model = sim.manager, sim.model
    for place in range(manager.rows):
        row, out = sim.rows[place], tasks[place]
        out[Task.STAY], out[Task.PARK] = row.kind == STAY_ROW, row.kind == PARK_ROW
        if row.kind == MOVE_ROW:
            out[Task.MOVE], out[Task.MOVE_DISTANCE] = 1, as_distance(sim, row.next_task)
        if 0 <= row.station < model.pickers:
            _describe_station(sim, row.station, out)
    context[Context.IDLE_DECISION] = manager.decision == CHOOSE_IDLE
    context[Context.TIME_OF_DAY] = time_of_day(sim)
    context[Context.FLEET_BATTERY] = _fleet_battery(sim)
    _describe_rates(sim, context[Context.RATE_NOW :])
    _describe_staffing(sim, context[Context.STAFF_NOW :])


@entry
def time_of_day(sim: Known) -> float:
    """The share of the day that has passed. Stretches begin anew, and shifts do not."""
    days = sim.manager.now / sim.model.day_length if sim.model.day_length else 0.0
    return days - math.floor(days) if len(sim.rates) else min(days, 1.0)


@kernel
def _rate_at(sim: Known, time: float) -> float:
    """Orders per second."""
    return sim.rates[step_at(sim.rates, time % sim.rates[len(sim.rates) - 1].time)].value


@kernel
def _describe_station(sim: Known, index: int, out: Array) -> None:
    station, own = sim.stations[index], sim.pick_times[index]
    left = 0.0 if station.is_closed else station.closes_at - sim.manager.now
    out[Task.STATION_CLOSING] = CLOSING_SCALE / (CLOSING_SCALE + left)
    out[Task.STATION_PICK_TIME] = own / (own + sim.model.pick_time) if sim.model.pick_time else 0.5


@kernel
def _fleet_battery(sim: Known) -> float:
    if not sim.model.battery_time:
        return 1.0
    seconds = 0.0
    for index in range(len(sim.robots)):
        seconds += max(sim.robots[index].battery, 0.0)
    return min(seconds / (len(sim.robots) * sim.model.battery_time), 1.0)


@kernel
def _describe_rates(sim: Known, out: Array) -> None:
    """Each as r / (r + the day's mean), so that a rate that never changes is a half."""
    if not len(sim.rates):
        for window in range(len(HORIZONS)):
            out[window] = 0.5
        return
    now, end = sim.manager.now, sim.rates[len(sim.rates) - 1]
    rate, before = _rate_at(sim, now), orders_until(sim, now)
    for window in range(len(HORIZONS)):
        if window:
            after = orders_until(sim, now + HORIZONS[window])
            rate, before = max(after - before, 0.0) / _length(window), after
        out[window] = rate / (rate + end.area / end.time)


@kernel
def _describe_staffing(sim: Known, out: Array) -> None:
    """The share of the pick stations that are open."""
    if not len(sim.staffing):
        for window in range(len(HORIZONS)):
            out[window] = 1
        return
    now, steps = sim.manager.now, sim.staffing
    out[0], before = steps[step_at(steps, now)].value, area_until(steps, now)
    for window in range(1, len(HORIZONS)):
        after = area_until(steps, now + HORIZONS[window])
        out[window], before = min(max(after - before, 0.0) / _length(window), 1.0), after


@kernel
def _length(window: int) -> float:
    return HORIZONS[window] - HORIZONS[window - 1]
