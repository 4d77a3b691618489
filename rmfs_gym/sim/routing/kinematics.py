"""The physics of driving, and the quickest loaded times that follow from them.

A path is a series of straight runs, each from rest to rest, with turns on the spot between them.
Lengths count cells. A robot holds a cell from when its square first touches it until it has left,
which for a point is the cell whose centre is nearest.
"""

import math
from functools import lru_cache

import numpy as np
from numpy import float32, float64, int8, int32

from rmfs_gym.compiled.bundle import Array, Bundle, Record, field, record
from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.routing.roads import Roads
from rmfs_gym.sim.routing.runs.junctions import leaps_of
from rmfs_gym.sim.routing.time_graph import TimeGraph, lane_times
from rmfs_gym.warehouse.constants import Constants

PHYSICS = record(
    step_time=float64,  # to drive a cell at full speed
    loaded_step_time=float64,
    inertia=float64,  # 1 / acceleration
    turn_time=float64,
    window=float64,  # seconds that a robot plans ahead; 0 for its whole leg
    side=float64,  # the side of a robot's square; 0 for a point
    reach=float64,  # a robot holds each cell whose centre is nearer to its own than this
    ramp=float64,  # the cells to full speed
    loaded_ramp=float64,
    spans_per_second=float64,
)
# In a word of `free_spans`. Together they last as long as a crossing of the floor.
SPANS = 62

# The least time between two robots in one cell, as a share of the time to drive a cell. Any
# positive gap also rules out swaps, since each robot would have to leave before the other.
CLEARANCE = 1e-3

# Estimates are rounded to this many parts of a cell time, so that equal ways stay equal.
PARTS = 64


class Kinematics(Bundle):
    physics: Record = field(PHYSICS, 0, "shared")
    # Estimates for bids and forecasts, in cell times. Without physics, they are the distances.
    place_to_station: Array = field(float64, 2, "shared")  # (places, stations)
    place_from_station: Array = field(float64, 2, "shared")  # (places, stations)
    between_stations: Array = field(float64, 2, "shared")  # (stations, stations)
    run_losses: Array = field(float64, 1, "shared")  # (lengths,) empty: a turn, start and stop
    run_times: Array = field(float64, 2, "shared")  # (2, lengths) seconds, empty and loaded
    # For the router, in seconds, with a load and the stations' lanes. Empty without physics.
    to_station: Array = field(float32, 3, "shared")  # (stations, cells, headings) from rest
    from_station: Array = field(float32, 3, "shared")  # (stations, cells, headings) to rest
    leaps: Array = field(int8, 3, "shared")  # see `leaps_of`
    station_headings: Array = field(int32, 1, "shared")  # (stations,) that `from_station` assumes
    # For a robot that comes to an entrance in each direction: the cells that it can drive straight
    # on, and the time from there to the station.
    straight_on: Array = field(int32, 2, "shared")  # (stations, 4)
    rest_of_lane: Array = field(float64, 2, "shared")  # (stations, 4)


Pace = Kinematics  # its name in the pickles of release 0.2.0


@kernel
def run_time(physics: Record, length: float, loaded: bool) -> float:
    """s / v + v / a for a run that reaches top speed, and 2 sqrt(s / a) for a shorter one."""
    step = physics.loaded_step_time if loaded else physics.step_time
    if length * step * step >= physics.inertia:
        return length * step + physics.inertia / step
    return 2 * math.sqrt(length * physics.inertia)


@kernel
def time_at(kinematics: Kinematics, position: float, length: int, loaded: bool) -> float:
    """When a run of this length passes a position."""
    physics = kinematics.physics
    step = physics.loaded_step_time if loaded else physics.step_time
    ramp = min(physics.loaded_ramp if loaded else physics.ramp, length / 2)
    if position <= ramp:
        return math.sqrt(2 * position * physics.inertia)
    if position < length - ramp:
        return (position + ramp) * step
    braking = math.sqrt(2 * (length - position) * physics.inertia)
    return kinematics.run_times[int(loaded), length] - braking


@kernel
def entry_time(kinematics: Kinematics, nth: int, length: int, loaded: bool) -> float:
    """When a run first touches its nth cell."""
    true, read = _passing_times(kinematics, nth, 1 - kinematics.physics.reach, length, loaded)
    return min(true, read)


@kernel
def exit_time(kinematics: Kinematics, nth: int, length: int, loaded: bool) -> float:
    """When a run has left its nth cell. It starts in cell 0."""
    true, read = _passing_times(kinematics, nth + 1, kinematics.physics.reach, length, loaded)
    return max(true, read)


@kernel
def _passing_times(
    kinematics: Kinematics, nth: int, share: float, length: int, loaded: bool
) -> tuple[float, float]:
    """When a run has made this share of its nth step: in truth, and for a reader of its trajectory,
    who knows only the times at the cells' centres. Routes are clear by either."""
    physics = kinematics.physics
    ramp = physics.loaded_ramp if loaded else physics.ramp
    if ramp + 1 <= nth <= length - ramp:
        step = physics.loaded_step_time if loaded else physics.step_time
        cruising = (nth - 1 + share + ramp) * step
        return cruising, cruising
    before = time_at(kinematics, nth - 1.0, length, loaded)
    after = time_at(kinematics, nth + 0.0, length, loaded)
    return time_at(kinematics, nth - 1 + share, length, loaded), (
        1 - share
    ) * before + share * after


@kernel
def time_to_leave(kinematics: Kinematics, loaded: bool) -> float:
    """From rest, no run takes longer to leave its first cell."""
    return kinematics.run_times[int(loaded), 1] * kinematics.physics.reach


@kernel
def clearance(kinematics: Kinematics) -> float:
    return CLEARANCE * min(kinematics.physics.step_time, kinematics.physics.loaded_step_time)


@kernel
def turning(kinematics: Kinematics, heading: int, direction: int) -> float:
    quarters = (heading - direction) & 3
    return kinematics.physics.turn_time * min(quarters, 4 - quarters)


def kinematics_of(roads: Roads, constants: Constants) -> Kinematics:
    size = constants.cell_size
    physics = (
        size / constants.speed,
        size / (constants.loaded_speed or constants.speed),
        size / constants.acceleration if constants.acceleration else 0.0,
        constants.turn_time,
        constants.planning_window or 0.0,
        (constants.robot_size or 0.0) / size,
    )
    return _kinematics(roads, physics, constants.has_physics)


@lru_cache(maxsize=8)
def _kinematics(roads: Roads, values: tuple[float, ...], has_physics: bool) -> Kinematics:
    empty_step, step, inertia, turn, _, size = values
    ramps = inertia / empty_step**2 / 2, inertia / step**2 / 2
    spans_per_second = SPANS / (step * int(roads.floor.span))
    physics = np.array([(*values, (1 + size) / 2, *ramps, spans_per_second)], PHYSICS)
    lengths = range(int(max(roads.xs.max(), roads.ys.max())) + 2)
    run_times = np.array(
        [[run_time(physics[0], n, loaded) for n in lengths] for loaded in (False, True)]
    )
    if not has_physics:
        return Kinematics(
            physics=physics,
            run_times=run_times,
            place_to_station=roads.to_station,
            place_from_station=roads.from_station,
            between_stations=roads.between_stations,
        )

    def in_cell_times(seconds: Array) -> Array:
        return np.round(seconds / empty_step * PARTS) / PARTS

    graph = TimeGraph(roads, run_times[1], step, inertia / step, turn)
    headings, straight_on, rest_of_lane = lane_times(roads, run_times[1], turn)
    to_station = graph.times_to_stations()
    from_station, between_stations = graph.times_from_stations(headings)
    return Kinematics(
        physics=physics,
        run_times=run_times,
        to_station=to_station,
        from_station=from_station,
        # The heading under a pod is not known in advance.
        place_to_station=in_cell_times(to_station[:, roads.place_cells].mean(axis=2).T),
        place_from_station=in_cell_times(from_station[:, roads.place_cells].min(axis=2).T),
        between_stations=in_cell_times(between_stations),
        run_losses=in_cell_times(run_times[0] + turn * np.sign(lengths)) - lengths,
        leaps=leaps_of(roads),
        station_headings=headings,
        straight_on=straight_on,
        rest_of_lane=rest_of_lane,
    )
