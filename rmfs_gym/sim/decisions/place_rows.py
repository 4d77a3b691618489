"""The rows of a storage decision: a few free places, each good for another reason."""

import math

from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.sim.codes import NONE, PLACE_ROW, STORE_ANYWHERE, STORE_NEAREST
from rmfs_gym.sim.decisions.rows import clear_row
from rmfs_gym.sim.decisions.task_rows import all_retrievals, list_retrievals
from rmfs_gym.sim.heap import keep_least
from rmfs_gym.sim.routing.paths import empty_distance
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.stock.storage import place_by_rank, place_by_rule
from rmfs_gym.sim.tasks import mark_skus, new_stamp
from rmfs_gym.warehouse.floors.network import UNREACHABLE

# So many rows are places beside a task that the robot could take next.
BESIDE_TASKS = 4


@optional_part
def list_places(sim: Sim, index: int) -> None:
    """The pod's own place or the nearest to it, that of `nearest`, that of its rank, the nearest
    to the station that wants the pod next, and those beside the nearest tasks."""
    manager, robot, roads = sim.manager, sim.robots[index], sim.roads
    pod, station = robot.pod, robot.station
    tasks = _note_tasks(sim)
    wanting = next_station(sim, pod)
    manager.rows = 0
    _note_free_places(sim)
    _add(sim, index, _free_place_beside(sim, sim.pods[pod].place))
    _add(sim, index, place_by_rule(sim, pod, station, STORE_NEAREST))
    _add(sim, index, place_by_rank(sim, pod))
    if wanting != NONE:
        _add(sim, index, place_by_rule(sim, pod, wanting, STORE_NEAREST))
    last = -1
    for _ in range(BESIDE_TASKS):
        best, nearest = NONE, 2 * roads.floor.span
        for task in range(tasks):
            distance = roads.from_station[sim.next_places[task], station]
            if last < distance < nearest:
                best, nearest = sim.next_places[task], distance
        if best != NONE:
            _add(sim, index, _free_place_beside(sim, best))
        last = nearest
    if sim.model.storage_rule == STORE_ANYWHERE:
        _add_the_rest(sim, index)
    for place in range(manager.rows):
        row = sim.rows[place]
        row.wins_auction, row.next_station, row.next_task = place == 0, wanting, UNREACHABLE
        for task in range(tasks):
            distance = empty_distance(sim.traffic, row.place, sim.next_places[task])
            row.next_task = min(row.next_task, distance)
    manager.legal_rows, manager.table_is_stale = manager.rows, True


@kernel
def next_station(sim: Sim, pod: int) -> int:
    """A station that has a task for the pod, or a line that it could serve; or NONE."""
    if sim.pods[pod].first_task != NONE:
        return sim.tasks[sim.pods[pod].first_task].station
    stamp = new_stamp(sim)
    mark_skus(sim, pod, stamp)
    for station in range(sim.model.pickers):
        line = sim.stations[station].first_line
        while line != NONE:
            if sim.skus[sim.lines[line].sku].mark == stamp:
                return station
            line = sim.lines[line].next
    return NONE


@kernel
def _note_tasks(sim: Sim) -> int:
    """Note the places of the pods that a robot could be sent for now, and return their number."""
    list_retrievals(sim)
    count = 0
    rows = all_retrievals(sim)
    for place in range(len(rows)):
        row = rows[place]
        if row.wins_auction and sim.pods[row.pod].carrier == NONE:
            sim.next_places[count] = row.place
            count += 1
    return count


@kernel
def _note_free_places(sim: Sim) -> None:
    xs, ys = sim.free_points[0], sim.free_points[1]
    for index in range(sim.manager.free_places):
        place = sim.free_places[index]
        xs[index], ys[index] = sim.roads.place_xs[place], sim.roads.place_ys[place]


@kernel
def _free_place_beside(sim: Sim, target: int) -> int:
    if sim.roads.floor.is_open:
        # With the index in the low bits of the distance, the loop is a vectorised minimum.
        x, y, least = sim.roads.place_xs[target], sim.roads.place_ys[target], UNREACHABLE << 32
        xs, ys = sim.free_points[0], sim.free_points[1]
        for index in range(sim.manager.free_places):
            least = min(least, (abs(xs[index] - x) + abs(ys[index] - y)) << 32 | index)
        return sim.free_places[least & 0xFFFFFFFF]
    best, nearest = NONE, math.inf
    for place in sim.free_places[: sim.manager.free_places]:
        distance = empty_distance(sim.traffic, target, place)
        if distance < nearest:
            best, nearest = place, distance
    return best


@kernel
def _add(sim: Sim, index: int, place: int) -> None:
    if not _is_among(sim, place, sim.manager.rows):
        _append(sim, index, place)


@kernel
def _add_the_rest(sim: Sim, index: int) -> None:
    """All other free places, or as many as fit, nearest to the station first."""
    manager, station = sim.manager, sim.robots[index].station
    first, size = manager.rows, 0
    for place in sim.free_places[: manager.free_places]:
        if not _is_among(sim, place, first):
            cells = float(sim.roads.from_station[place, station])
            size = keep_least(sim.chosen, size, len(sim.rows) - first, cells, place)
    for rank in range(size):
        _append(sim, index, sim.chosen[rank].node)
    manager.cut_decisions += manager.rows < manager.free_places and not sim.model.candidates


@kernel
def _is_among(sim: Sim, place: int, rows: int) -> bool:
    is_listed = False
    for listed in range(rows):
        is_listed |= sim.rows[listed].place == place
    return is_listed


@kernel
def _append(sim: Sim, index: int, place: int) -> None:
    manager, robot = sim.manager, sim.robots[index]
    if manager.rows < len(sim.rows):
        row = sim.rows[manager.rows]
        clear_row(row, PLACE_ROW, robot.station, manager.now)
        row.pod, row.place = robot.pod, place
        manager.rows += 1
