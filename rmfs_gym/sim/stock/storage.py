"""Where a pod is stored: the storage rules, and which places are free."""

import math

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.codes import (
    NONE,
    STORE_FIXED,
    STORE_MANHATTAN,
    STORE_RANDOM,
    STORE_TURNOVER,
)
from rmfs_gym.sim.instances.random import hashed_below
from rmfs_gym.sim.motion.times import time_from_station
from rmfs_gym.sim.routing.paths import manhattan
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.stock.holdings import measure_trips, offers_of

# A pod's demand is ranked among this many others, spread over all pods.
RANKED_AMONG = 32
# By turnover, a pod's zone holds the places whose rank is within this of its own. A place outside
# counts as very far, so it is taken only if the zone is full.
ZONE_REACH, OUT_OF_ZONE = 1 / 3, 1e9


@kernel
def place_by_rule(sim: Sim, pod: int, station: int, rule: int) -> int:
    if rule == STORE_FIXED:
        return sim.pods[pod].place
    if rule == STORE_RANDOM:
        drawn = hashed_below(sim.future.storage_key, sim.manager.stores, sim.manager.free_places)
        return sim.free_places[drawn]
    zone = 1 - demand_rank(sim, pod) if rule == STORE_TURNOVER else 0.0
    best, least = NONE, math.inf
    for place in sim.free_places[: sim.manager.free_places]:
        if rule != STORE_MANHATTAN and least_way(sim, place, station) * sim.model.step_time > least:
            continue
        way = time_from_station(sim, place, station)
        if rule == STORE_MANHATTAN:
            way = manhattan(sim.roads, sim.roads.place_cells[place], sim.roads.lanes[station, 0])
        elif rule == STORE_TURNOVER:
            way += OUT_OF_ZONE * max(abs(sim.roads.remoteness[place] - zone) - ZONE_REACH, 0.0)
        if way < least:
            best, least = place, way
    return best


@kernel
def least_way(sim: Sim, place: int, station: int) -> float:
    """A bound on a loaded leg, in step times. It spares scans a look into the large tables."""
    roads = sim.roads
    cell = roads.lanes[station, 0]
    across, down = roads.place_xs[place] - roads.xs[cell], roads.place_ys[place] - roads.ys[cell]
    return (abs(across) + abs(down)) * sim.model.loaded_cell


@kernel
def place_by_rank(sim: Sim, pod: int) -> int:
    """As far out among the places as the pod's demand is low among the pods."""
    remoteness = 1 - demand_rank(sim, pod)
    best, least = NONE, math.inf
    for place in sim.free_places[: sim.manager.free_places]:
        misfit = abs(sim.roads.remoteness[place] - remoteness)
        if misfit < least:
            best, least = place, misfit
    return best


@kernel
def demand_of(sim: Sim, pod: int) -> int:
    """The lines released so far for the SKUs that the pod offers."""
    lines = 0
    for sku in offers_of(sim, pod):
        lines += sim.skus[sku].demanded
    return lines


@kernel
def demand_rank(sim: Sim, pod: int) -> float:
    """The share of pods that are less sought after."""
    own, others, below = demand_of(sim, pod), min(RANKED_AMONG, len(sim.pods)), 0.0
    for sample in range(others):
        other = demand_of(sim, sample * len(sim.pods) // others)
        below += (other < own) + 0.5 * (other == own)
    return below / others


@kernel
def vacate(sim: Sim, pod: int) -> None:
    """The pod is lifted."""
    if sim.model.storage_rule != STORE_FIXED:
        place = sim.pods[pod].place
        sim.places[place].holder = NONE
        sim.free_places[sim.manager.free_places] = place
        sim.manager.free_places += 1


@kernel
def claim(sim: Sim, pod: int, place: int) -> None:
    """The pod's way to a free place is about to be planned."""
    if sim.model.storage_rule != STORE_FIXED:
        manager, index = sim.manager, 0
        while sim.free_places[index] != place:
            index += 1
        manager.free_places -= 1
        sim.free_places[index] = sim.free_places[manager.free_places]
        sim.places[place].holder, sim.pods[pod].place = pod, place
        manager.stores += 1
        for sku in offers_of(sim, pod):
            measure_trips(sim, sku)
