"""The router's state: reservations, the route being planned, and room to search."""

from functools import lru_cache

import numpy as np
from numpy import bool_, float64, int32, int64

from rmfs_gym.compiled.bundle import Array, Bundle, Record, field, record
from rmfs_gym.sim.routing.roads import NONE, Roads

# The conflicts of Figure 7: (a) and (b), (c), (d); and a robot that stands in the way.
# Waiting resolves the first two.
CROSSING, MERGING, HEAD_ON, PARKED = range(4)
CONFLICT_NAMES = ("crossing", "merging", "head_on", "parked")

# The least time between two robots in one cell, as a share of the time to drive a cell. Any
# positive gap also rules out swaps, since each robot would have to leave before the other.
CLEARANCE = 1e-3
# Differences in time below this many seconds are rounding, not waiting.
INSTANT = 1e-7

ROUTER = record(
    step_time=float64,  # seconds to drive one cell
    used=int32,  # reservations ever handed out
    free=int32,  # head of the list of those handed back
    search=int64,  # counts searches, to tell their nodes apart
    routes=int64,
    conflicted=int64,
    delay=float64,  # seconds lost to conflicts
    detour=int64,  # cells driven because of conflicts
)
RESERVATION = record(
    start=float64,
    end=float64,  # infinite for a robot that may stay for good
    goes_to=int32,  # the robot's next cell
    next=int32,  # the following reservation of this cell
)
WAYPOINT = record(cell=int32, arrival=float64)  # a robot waits first, then drives at full speed
NODE = record(search=int64, arrival=float64, cell=int32, parent=int32, closed=bool_)
HEAP_ITEM = record(key=float64, node=int32)

EMPTY_TABLE_ENTRIES = 2**24


class EmptyDistances(Bundle):
    """Between pods, on floors that are not open: a row for each source, measured on demand.

    On a large floor the oldest row gives way to a new one.
    """

    cursor: Record = field(record(next_row=int32), 0)
    rows: Array = field(int32, 2)  # (rows, pods)
    row_of_pod: Array = field(int32)  # (pods,)
    pod_of_row: Array = field(int32)  # (rows,)


class Traffic(Bundle):
    roads: Roads = field(Roads, 0, "shared")
    router: Record = field(ROUTER, 0)
    conflicts: Array = field(int64)  # (conflict types,)
    reservations: Array = field(RESERVATION)
    first_reservation: Array = field(int32)  # (cells,) lists in order of time
    route: Array = field(WAYPOINT, 1, "scratch")
    # The gap before each reservation, then the gap after each cell's last.
    nodes: Array = field(NODE, 1, "scratch")
    heap: Array = field(HEAP_ITEM, 1, "scratch")
    flood: Array = field(int32, 1, "scratch")  # (cells,) distances of a breadth-first search
    frontier: Array = field(int32, 1, "scratch")  # (cells,)
    empty: EmptyDistances = field(EmptyDistances, 0, "shared")


def new_traffic(roads: Roads, step_time: float, reserving_robots: int) -> Traffic:
    """Room for that many robots to reserve routes; with 0, only for shortest paths."""
    cells = len(roads.kinds)
    capacity = cells + 4 * reserving_robots * int(roads.floor.span) if reserving_robots else 0
    nodes = capacity + cells
    traffic = Traffic(
        roads=roads,
        conflicts=len(CONFLICT_NAMES),
        reservations=capacity,
        first_reservation=cells if capacity else 0,
        route=nodes,
        nodes=nodes if capacity else 0,
        heap=4 * nodes if capacity else 0,
        flood=0 if roads.floor.is_open else cells,
        frontier=0 if roads.floor.is_open else cells,
        empty=_empty_distances(roads),
    )
    traffic.router.step_time = step_time
    return traffic


@lru_cache(maxsize=16)
def _empty_distances(roads: Roads) -> EmptyDistances:
    pods = 0 if roads.floor.is_open else len(roads.pod_cells)
    rows = min(pods, EMPTY_TABLE_ENTRIES // max(pods, 1))
    return EmptyDistances(
        rows=(rows, pods), row_of_pod=np.full(pods, NONE), pod_of_row=np.full(rows, NONE)
    )
