"""The rows of a robot in a lull: stay, charge, two places to park, and two pods to move."""

import math

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.codes import CHARGE_ROW, MOVE_ROW, NONE, PARK_ROW, STAY_ROW, STORE_FIXED
from rmfs_gym.sim.decisions.rows import clear_row
from rmfs_gym.sim.routing.paths import empty_distance, loaded_distance
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.stock.storage import demand_of
from rmfs_gym.sim.upkeep.batteries import charger_on_offer

# A decision looks at this many pods, spread over the floor, and the next at those after them.
PODS_SAMPLED = 48
# The cells that a move costs besides the drive to its pod, when gains are set against distance.
MOVE_OVERHEAD = 10


@kernel
def list_idle_choices(sim: Sim, index: int) -> None:
    manager, robot = sim.manager, sim.robots[index]
    manager.rows = 0
    _add(sim, STAY_ROW, robot.place)
    _add(sim, CHARGE_ROW, charger_on_offer(sim, index))
    if robot.moves_left:
        count, target = _sample_pods(sim, index), _best_free_place(sim)
        _add(sim, PARK_ROW, _central_place(sim, count))
        _add_move(sim, _best_move(sim, count, target, NONE), target)
        _add(sim, PARK_ROW, _most_wanted_place(sim, count))
        _add_move(sim, _best_move(sim, count, target, robot.place), target)
    manager.legal_rows = manager.rows


@kernel
def _sample_pods(sim: Sim, index: int) -> int:
    """Put the places of pods that nobody wants now into `sim.chosen`, with their demand as key."""
    pods, count = len(sim.pods), 0
    samples = min(PODS_SAMPLED, pods)
    for sample in range(samples):
        number = (sample * pods // samples + sim.manager.decisions) % pods
        pod = sim.pods[number]
        is_own = pod.place == sim.robots[index].place
        is_clear = is_own or sim.places[pod.place].parked == NONE
        if is_clear and pod.carrier == NONE and pod.first_task == NONE:
            sim.chosen[count].node, sim.chosen[count].key = pod.place, demand_of(sim, number)
            count += 1
    return count


@kernel
def _central_place(sim: Sim, count: int) -> int:
    """Nearest to the centre of demand. Each pod counts one line more than it has had."""
    xs, ys = sim.roads.place_xs, sim.roads.place_ys
    x = y = total = 0.0
    for sample in range(count):
        place, weight = sim.chosen[sample].node, sim.chosen[sample].key + 1
        x, y, total = x + weight * xs[place], y + weight * ys[place], total + weight
    best, nearest = NONE, math.inf
    for sample in range(count):
        place = sim.chosen[sample].node
        distance = abs(xs[place] - x / total) + abs(ys[place] - y / total)
        if distance < nearest:
            best, nearest = place, distance
    return best


@kernel
def _most_wanted_place(sim: Sim, count: int) -> int:
    best, most = NONE, 0.0
    for sample in range(count):
        if sim.chosen[sample].key > most:
            best, most = sim.chosen[sample].node, sim.chosen[sample].key
    return best


@kernel
def _best_free_place(sim: Sim) -> int:
    """Nearest to the pickers. Under fixed storage, pods keep their places."""
    best, remoteness = NONE, sim.roads.remoteness
    if sim.model.storage_rule != STORE_FIXED:
        for place in sim.free_places[: sim.manager.free_places]:
            if best == NONE or remoteness[place] < remoteness[best]:
                best = place
    return best


@kernel
def _best_move(sim: Sim, count: int, target: int, origin: int) -> int:
    """The place of the pod with the most demand times remoteness saved; with an `origin`, for
    each cell of the drive from there."""
    best, most, remoteness = NONE, 0.0, sim.roads.remoteness
    if target == NONE:
        return NONE
    for sample in range(count):
        place = sim.chosen[sample].node
        gain = sim.chosen[sample].key * float(remoteness[place] - remoteness[target])
        if origin != NONE:
            gain /= empty_distance(sim.traffic, origin, place) + MOVE_OVERHEAD
        if gain > most:
            best, most = place, gain
    return best


@kernel
def _add_move(sim: Sim, place: int, target: int) -> None:
    """It is never longer than a trip to a station and back, which any battery has in hand.

    A pod reaches a place only from a lane, so it is never moved by one cell.
    """
    if not _add(sim, MOVE_ROW, place):
        return
    roads, row = sim.roads, sim.rows[sim.manager.rows - 1]
    cells = loaded_distance(sim.traffic, place, target)
    trip = roads.to_station[place, row.station] + roads.from_station[place, row.station]
    if not 1 < cells <= trip:
        sim.manager.rows -= 1
        return
    row.target, row.next_task = target, cells
    for station in range(sim.model.pickers):
        saved = roads.to_station[place, station] - roads.to_station[target, station]
        saved += roads.from_station[place, station] - roads.from_station[target, station]
        row.saving += saved / sim.model.pickers


@kernel
def _add(sim: Sim, kind: int, place: int) -> bool:
    manager = sim.manager
    if place == NONE or manager.rows == len(sim.rows):
        return False
    for listed in range(manager.rows):
        other = sim.rows[listed]
        if other.place == place and (other.kind == MOVE_ROW) == (kind == MOVE_ROW):
            return False
    row = sim.rows[manager.rows]
    clear_row(row, kind, NONE, manager.now)
    row.place, row.wins_auction = place, kind == STAY_ROW
    if kind == PARK_ROW or kind == MOVE_ROW:  # noqa: SIM109
        row.pod, row.station, ways = sim.places[place].holder, 0, sim.roads.to_station
        for station in range(sim.model.pickers):
            if ways[place, station] < ways[place, row.station]:
                row.station = station
    manager.rows += 1
    return True
