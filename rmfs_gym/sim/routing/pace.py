"""The physics of driving, and the quickest loaded times that follow from them.

A path is a series of straight runs, each from rest to rest, with turns on the spot between them.
Lengths count cells.
"""

import math
from functools import lru_cache

import numpy as np
from numpy import float32, float64, int32

from rmfs_gym.compiled.bundle import Array, Bundle, Record, field, record
from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.routing.roads import Roads
from rmfs_gym.sim.routing.time_graph import TimeGraph, lane_times
from rmfs_gym.warehouse.constants import Constants

PHYSICS = record(
    step_time=float64,  # to drive a cell at full speed
    loaded_step_time=float64,
    inertia=float64,  # 1 / acceleration
    turn_time=float64,
    ramp=float64,  # the cells to full speed
    loaded_ramp=float64,
)

# Estimates are rounded to this many parts of a cell time, so that equal ways stay equal.
PARTS = 64


class Pace(Bundle):
    physics: Record = field(PHYSICS, 0, "shared")
    # Estimates for bids and forecasts, in cell times. Without physics, they are the distances.
    place_to_station: Array = field(float64, 2, "shared")  # (places, stations)
    place_from_station: Array = field(float64, 2, "shared")  # (places, stations)
    between_stations: Array = field(float64, 2, "shared")  # (stations, stations)
    run_losses: Array = field(float64, 1, "shared")  # (lengths,) empty: a turn, start and stop
    # For the router, in seconds, with a load and the stations' lanes. Empty without physics.
    run_times: Array = field(float64, 2, "shared")  # (2, lengths) empty, and loaded
    to_station: Array = field(float32, 3, "shared")  # (stations, cells, headings) from rest
    from_station: Array = field(float32, 3, "shared")  # (stations, cells, headings) to rest
    station_headings: Array = field(int32, 1, "shared")  # (stations,) that `from_station` assumes
    # For a robot that comes to an entrance in each direction: the cells that it can drive straight
    # on, and the time from there to the station.
    straight_on: Array = field(int32, 2, "shared")  # (stations, 4)
    rest_of_lane: Array = field(float64, 2, "shared")  # (stations, 4)


@kernel
def run_time(physics: Record, length: float, loaded: bool) -> float:
    """s / v + v / a for a run that reaches top speed, and 2 sqrt(s / a) for a shorter one."""
    step = physics.loaded_step_time if loaded else physics.step_time
    if length * step * step >= physics.inertia:
        return length * step + physics.inertia / step
    return 2 * math.sqrt(length * physics.inertia)


@kernel
def time_at(pace: Pace, position: float, length: int, loaded: bool) -> float:
    """When a run of this length passes a position."""
    physics = pace.physics
    step = physics.loaded_step_time if loaded else physics.step_time
    ramp = min(physics.loaded_ramp if loaded else physics.ramp, length / 2)
    if position <= ramp:
        return math.sqrt(2 * position * physics.inertia)
    if position < length - ramp:
        return (position + ramp) * step
    braking = math.sqrt(2 * (length - position) * physics.inertia)
    return pace.run_times[int(loaded), length] - braking


@kernel
def border_times(pace: Pace, cell: int, length: int, loaded: bool) -> tuple[float, float]:
    """The earliest and the latest time at which a run could be said to enter its nth cell:
    halfway in space, and halfway in time between the two centres."""
    physics = pace.physics
    ramp = physics.loaded_ramp if loaded else physics.ramp
    if ramp + 1 <= cell <= length - ramp:
        cruising = (cell - 0.5 + ramp) * (physics.loaded_step_time if loaded else physics.step_time)
        return cruising, cruising
    in_space = time_at(pace, cell - 0.5, length, loaded)
    in_time = (
        time_at(pace, cell - 1.0, length, loaded) + time_at(pace, cell + 0.0, length, loaded)
    ) / 2
    return min(in_space, in_time), max(in_space, in_time)


@kernel
def turning(pace: Pace, heading: int, direction: int) -> float:
    quarters = (heading - direction) & 3
    return pace.physics.turn_time * min(quarters, 4 - quarters)


def pace_of(roads: Roads, constants: Constants) -> Pace:
    size = constants.cell_size
    physics = (
        size / constants.speed,
        size / (constants.loaded_speed or constants.speed),
        size / constants.acceleration if constants.acceleration else 0.0,
        constants.turn_time,
    )
    return _pace(roads, physics, constants.has_physics)


@lru_cache(maxsize=8)
def _pace(roads: Roads, values: tuple[float, ...], has_physics: bool) -> Pace:
    empty_step, step, inertia, turn = values
    physics = np.array([(*values, inertia / empty_step**2 / 2, inertia / step**2 / 2)], PHYSICS)
    if not has_physics:
        return Pace(
            physics=physics,
            place_to_station=roads.to_station,
            place_from_station=roads.from_station,
            between_stations=roads.between_stations,
        )

    def in_cell_times(seconds: Array) -> Array:
        return np.round(seconds / empty_step * PARTS) / PARTS

    lengths = range(int(max(roads.xs.max(), roads.ys.max())) + 2)
    run_times = np.array(
        [[run_time(physics[0], n, loaded) for n in lengths] for loaded in (False, True)]
    )
    graph = TimeGraph(roads, run_times[1], step, inertia / step, turn)
    headings, straight_on, rest_of_lane = lane_times(roads, run_times[1], turn)
    to_station = graph.times_to_stations()
    from_station, between_stations = graph.times_from_stations(headings)
    return Pace(
        physics=physics,
        run_times=run_times,
        to_station=to_station,
        from_station=from_station,
        # The heading under a pod is not known in advance.
        place_to_station=in_cell_times(to_station[:, roads.place_cells].mean(axis=2).T),
        place_from_station=in_cell_times(from_station[:, roads.place_cells].min(axis=2).T),
        between_stations=in_cell_times(between_stations),
        run_losses=in_cell_times(run_times[0] + turn * np.sign(lengths)) - lengths,
        station_headings=headings,
        straight_on=straight_on,
        rest_of_lane=rest_of_lane,
    )
