"""The quickest path through a queue that has several entrances and shortcuts."""

from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_matrix

from rmfs_gym.readers.floors.drawing import Drawing
from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.constants import Constants
from rmfs_gym.warehouse.floors.grid import Lane
from rmfs_gym.warehouse.floors.moves import neighbours
from rmfs_gym.warehouse.floors.places import spread
from rmfs_gym.warehouse.floors.text_map import LANE_SYMBOLS, drawn_as

SAMPLED_PLACES = 32
NO_STATION = -1


def queue_paths(
    drawing: Drawing, moves: NDArray[np.bool_], queues: Mapping[int, Collection[int]]
) -> dict[int, Lane]:
    """For each station's cell, the way through its queue that is quickest from the storage area.

    A node of the searches is `4 * cell + heading`, for a robot that arrives with that heading.
    """
    beside = neighbours(drawing.width, len(drawing.rows))
    owners = np.full(len(beside), NO_STATION)
    for station, cells in queues.items():
        owners[list(cells)] = station
    stations = np.array(list(queues))
    owners[stations] = stations
    is_road = drawn_as(drawing.rows, LANE_SYMBOLS) & (owners == NO_STATION)
    is_waiting = (owners != NO_STATION) & (owners != np.arange(len(beside)))
    constants = Constants().updated(drawing.constants)

    starts = spread(drawing.cells_of("P_"), SAMPLED_PLACES, drawing.width)
    may_go = is_road.copy()
    may_go[starts] = True
    onto_lanes = is_road[beside] | is_road[:, None] & (owners[beside] != NO_STATION)
    roads = _timed(moves & may_go[:, None] & onto_lanes, beside, constants)
    outside = _mean_times(roads, starts)

    within = _timed(
        moves & is_waiting[:, None] & (owners[beside] == owners[:, None]), beside, constants
    )
    goals = (4 * stations[:, None] + np.arange(4)).ravel()
    inside, following, _ = csgraph.dijkstra(
        within.T, indices=goals, min_only=True, return_predecessors=True
    )

    paths = {}
    for station in queues:
        nodes = (4 * np.flatnonzero(owners == station)[:, None] + np.arange(4)).ravel()
        times = outside[nodes] + inside[nodes]
        path = [int(nodes[times.argmin()]) if np.isfinite(times.min()) else 4 * station]
        while path[-1] // 4 != station:
            path.append(int(following[path[-1]]))
        paths[station] = tuple(node // 4 for node in reversed(path))[: limits.BUFFER + 1]
    return paths


def _timed(moves: NDArray[np.bool_], beside: NDArray[np.intp], constants: Constants) -> csr_matrix:
    """Seconds for each move from each heading, where a bend costs a stop and a turn."""
    cells, steps = np.nonzero(moves)
    stop = constants.speed / constants.acceleration if constants.acceleration else 0
    bends = (np.arange(4) != steps[:, None]) * (stop + constants.turn_time)
    seconds = constants.cell_size / constants.speed + bends
    sources = 4 * cells[:, None] + np.arange(4)
    targets = np.repeat(4 * beside[cells, steps] + steps, 4)
    return csr_matrix((seconds.ravel(), (sources.ravel(), targets)), shape=(moves.size,) * 2)


def _mean_times(roads: csr_matrix, starts: NDArray[np.intp]) -> NDArray[np.float64]:
    """To each node, from those of the starts that lead there."""
    total, reached = np.zeros(roads.shape[0]), np.zeros(roads.shape[0])
    for start in starts:
        times = csgraph.dijkstra(roads, indices=4 * start + np.arange(4), min_only=True)
        total += np.where(np.isfinite(times), times, 0)
        reached += np.isfinite(times)
    return np.where(reached > 0, total / np.maximum(reached, 1), np.inf)
