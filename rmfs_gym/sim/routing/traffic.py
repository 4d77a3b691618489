"""The router's state: reservations, the route being planned, and room to search."""

from functools import lru_cache

import numpy as np
from numpy import bool_, float64, int32, int64

from rmfs_gym.compiled.bundle import Array, Bundle, Record, field, record
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.heap import HEAP_ITEM
from rmfs_gym.sim.routing.kinematics import Kinematics
from rmfs_gym.sim.routing.roads import Roads

# The conflicts of Figure 7: (a) and (b), (c), (d); and a robot that stands in the way.
# Waiting resolves the first two.
CROSSING, MERGING, HEAD_ON, PARKED = range(4)
CONFLICT_NAMES = ("crossing", "merging", "head_on", "parked")

ROUTER = record(
    step_time=float64,  # seconds to drive one cell
    used=int32,  # reservations ever handed out
    free=int32,  # head of the list of those handed back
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
FREE_SPANS = record(since=float64, bits=int64)
WAYPOINT = record(cell=int32, arrival=float64)  # a robot waits first, then drives at full speed
NODE = record(
    search=int64,
    arrival=float64,
    departure=float64,  # with physics, of the run that leads here; infinite until it is checked
    key=float64,
    cell=int32,
    parent=int32,
    closed=bool_,
)
# With physics, a leg is a series of straight runs from rest to rest.
RUN = record(departure=float64, cell=int32, direction=int32, length=int32)
# With a planning window, what else is known of a reservation.
VISIT = record(
    run_start=float64,  # of the run that leads into the cell
    stop_end=float64,  # when the robot drives on; 0 if it does not stop here
    replanned_at=float64,  # when its window ends; 0 if it is not here then
)
LANE_COUNTS = record(sent=int64, left=int64)  # robots ever
SEARCHES = record(
    count=int64,  # tells the nodes of one search from those of the last
    leg_start=float64,
    conflict=int32,  # the first that a run has met,
    blocked_at=int32,  # and after how many cells
)

EMPTY_TABLE_ENTRIES = 2**24


class EmptyDistances(Bundle):
    """Between places, on floors that are not open: a row for each source, measured on demand.

    On a large floor the oldest row gives way to a new one.
    """

    cursor: Record = field(record(next_row=int32), 0)
    rows: Array = field(int32, 2)  # (rows, places)
    row_of_place: Array = field(int32)  # (places,)
    place_of_row: Array = field(int32)  # (rows,)


class Traffic(Bundle):
    roads: Roads = field(Roads, 0, "shared")
    kinematics: Kinematics = field(Kinematics, 0, "shared")
    router: Record = field(ROUTER, 0)
    conflicts: Array = field(int64)  # (conflict types,)
    reservations: Array = field(RESERVATION)
    visits: Array = field(VISIT)  # beside `reservations`, or empty
    first_reservation: Array = field(int32)  # (cells,) lists in order of time
    free_spans: Array = field(FREE_SPANS)  # (cells,) with physics
    # For robots that have a size: see `entrances`.
    lane_counts: Array = field(LANE_COUNTS)  # (stations,)
    entrance_opens_at: Array = field(float64, 2)  # (stations, slots) a ring of each one's places
    route: Array = field(WAYPOINT, 1, "scratch")
    path: Array = field(RUN, 1, "scratch")  # the quickest, without regard to others
    runs: Array = field(RUN, 1, "scratch")  # as it is driven
    searches: Record = field(SEARCHES, 0, "scratch")
    # The gap before each reservation, then the gap after each cell's last. With physics, each
    # cell in each heading.
    nodes: Array = field(NODE, 1, "scratch")
    heap: Array = field(HEAP_ITEM, 1, "scratch")
    flood: Array = field(int32, 1, "scratch")  # (cells,) distances of a breadth-first search
    frontier: Array = field(int32, 1, "scratch")  # (cells,)
    empty: EmptyDistances = field(EmptyDistances, 0, "shared")


def new_traffic(roads: Roads, kinematics: Kinematics, reserving_robots: int) -> Traffic:
    """Room for that many robots to reserve routes; with 0, only for shortest paths."""
    cells = len(roads.kinds)
    capacity = cells + 4 * reserving_robots * int(roads.floor.span) if reserving_robots else 0
    has_physics = len(kinematics.to_station) > 0
    nodes = 4 * cells if has_physics else capacity + cells if capacity else 0
    stations = len(roads.lanes) if kinematics.physics.side else 0
    traffic = Traffic(
        roads=roads,
        conflicts=len(CONFLICT_NAMES),
        reservations=capacity,
        first_reservation=cells if capacity else 0,
        kinematics=kinematics,
        visits=capacity if kinematics.physics.window else 0,
        free_spans=cells if capacity and has_physics else 0,
        lane_counts=stations,
        entrance_opens_at=(stations, roads.lanes.shape[1]),
        route=capacity + cells,
        path=nodes if has_physics else 0,
        runs=nodes if has_physics else 0,
        nodes=nodes,
        heap=(16 if has_physics else 4) * nodes,
        flood=cells,
        frontier=cells,
        empty=_empty_distances(roads),
    )
    traffic.router.step_time = kinematics.physics.step_time
    return traffic


@lru_cache(maxsize=16)
def _empty_distances(roads: Roads) -> EmptyDistances:
    places = 0 if roads.floor.is_open else len(roads.place_cells)
    rows = min(places, EMPTY_TABLE_ENTRIES // max(places, 1))
    return EmptyDistances(
        rows=(rows, places), row_of_place=np.full(places, NONE), place_of_row=np.full(rows, NONE)
    )
