"""A floor's roads with one-way or two-way lanes: that they connect, and their loaded distances."""

from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_matrix

from rmfs_gym.errors import InputError, brief
from rmfs_gym.warehouse.floors.grid import LANE_TYPES, TWO_WAY, Grid
from rmfs_gym.warehouse.floors.moves import NO_CELL, successors_of
from rmfs_gym.warehouse.floors.text_map import LANE, PICK, POD

if TYPE_CHECKING:
    import networkx as nx

__all__ = ["NO_CELL", "UNREACHABLE", "Network", "network_of"]

UNREACHABLE = 2**28
NODE_KINDS = {
    "P": "pod",
    "_": "place",
    "C": "charger",
    "b": "buffer",
    "S": "pick",
    "R": "replenish",
}


class Network:
    """Distances count cells. A route ends at a station's entrance and starts at its own cell.

    A station without a queue is its own entrance. It has moves in and out, yet no route passes
    through it.
    """

    def __init__(self, floor: Grid, two_way: bool) -> None:
        self.floor = floor
        self.picks = np.array([lane[0] for lane in floor.lanes])
        self.entrances = np.array([lane[-1] for lane in floor.lanes])
        self.successors = successors_of(floor, two_way)  # (cells, 4)
        self._sources, directions = np.nonzero(self.successors != NO_CELL)
        self._targets = self.successors[self._sources, directions]
        self.predecessors = np.full_like(self.successors, NO_CELL)  # (cells, 4)
        self.predecessors[self._targets, directions] = self._sources

        # Moves into a station's cell end at a node of their own, from which nothing leads on.
        self._arrivals = np.arange(len(floor.kinds))
        self._queueless = self.picks[self.picks == self.entrances]
        self._arrivals[self._queueless] = len(floor.kinds) + np.arange(len(self._queueless))
        # A loaded robot enters a place only to stay, so each search sees one end of it.
        self._towards = self._matrix(floor.kinds[self._targets] != POD)
        self._away = self._matrix(floor.kinds[self._sources] != POD)
        self._check_connected()
        self.to_entrance = self._distances_to(self.entrances)  # (stations, cells)
        self.from_pick = self._distances_from(self.picks)  # (stations, cells)

    def is_open(self) -> bool:
        """Whether an empty robot can drive from any place along its row, then along a column.

        The empty distance between places is then the Manhattan distance, and needs no table.
        """
        floor = self.floor
        ys, xs = np.divmod(floor.place_cells, floor.width)
        free = (self.successors != NO_CELL) & (floor.kinds != PICK)[:, None]
        free = free.reshape(floor.height, floor.width, 4)
        rows = free[np.unique(ys), xs.min() : xs.max() + 1]
        columns = free[ys.min() : ys.max() + 1, np.unique(xs)]
        moves = (rows[:, :-1, 0], columns[:-1, :, 1], rows[:, 1:, 2], columns[1:, :, 3])
        return all(allowed.all() for allowed in moves)

    def graph(self) -> "nx.DiGraph[Any]":
        import networkx as nx

        floor = self.floor
        graph: nx.DiGraph[Any] = nx.DiGraph()
        for x, y in map(floor.xy, np.flatnonzero(floor.kinds)):
            graph.add_node((x, y), kind=NODE_KINDS.get(floor.rows[y][x], "lane"))
        moves = list(zip(self._sources.tolist(), self._targets.tolist(), strict=True))
        moves += [move for lane in floor.lanes for move in pairwise(reversed(lane))]
        graph.add_edges_from((floor.xy(source), floor.xy(target)) for source, target in moves)
        return graph

    def _matrix(self, keep: NDArray[np.bool_]) -> csr_matrix:
        size = len(self.successors) + len(self._queueless)
        moves = (self._sources[keep], self._arrivals[self._targets[keep]])
        return csr_matrix((np.ones(keep.sum()), moves), shape=(size, size))

    def _distances_to(self, goals: NDArray[np.intp]) -> NDArray[np.int32]:
        found = _distances(self._towards.T, self._arrivals[goals])
        found[np.arange(len(goals)), goals] = 0
        return np.ascontiguousarray(found[:, : len(self.successors)])

    def _distances_from(self, starts: NDArray[np.intp]) -> NDArray[np.int32]:
        found = _distances(self._away, starts).take(self._arrivals, axis=1)
        found[np.arange(len(starts)), starts] = 0
        return found

    def _check_connected(self) -> None:
        """Every place and station must connect, both ways, to one common circuit of lanes."""
        floor, places = self.floor, self.floor.place_cells
        lanes = np.flatnonzero(floor.kinds == LANE)
        if not len(lanes):
            raise InputError(f"the pod at {floor.describe(floor.pod_cells[0])} faces no lane")
        circuits = csgraph.connected_components(self._towards, connection="strong")[1][lanes]
        hub = lanes[circuits == np.bincount(circuits).argmax()][:1]
        can_leave = self._distances_to(hub)[0] < UNREACHABLE
        can_reach = self._distances_from(hub)[0] < UNREACHABLE
        faces_lane = np.zeros(len(floor.kinds), bool)
        faces_lane[self._sources[floor.kinds[self._targets] == LANE]] = True
        faces_lane[self._targets[floor.kinds[self._sources] == LANE]] = True
        pods = floor.pod_cells
        for cells, fine, reason in (
            (pods, faces_lane, "faces no lane, so it cannot be carried out"),
            (places, faces_lane, "faces no lane"),
            (self.entrances, can_reach, "cannot be reached along the lanes"),
            (self.picks, can_leave, "has no lane out that joins the other lanes"),
            (pods, can_leave, "cannot be carried out: its lanes lead nowhere"),
            (pods, can_reach, "cannot be brought back: no lane leads there"),
            (places, can_leave & can_reach, "is not joined both ways to the other lanes"),
        ):
            for cell in cells[~fine[cells]]:
                x, y = floor.xy(cell)
                names = {"P": "pod", "_": "place", "C": "charger", "b": "buffer entrance"}
                what = names.get(floor.rows[y][x], "station")
                raise InputError(f"the {what} at {floor.describe(cell)} {reason}")


def _distances(moves: Any, sources: NDArray[np.intp]) -> NDArray[np.int32]:
    found = csgraph.dijkstra(moves, indices=sources, unweighted=True)
    return np.minimum(found, UNREACHABLE).astype(np.int32)


@lru_cache(maxsize=16)
def network_of(floor: Grid, lanes: str) -> Network:
    if lanes not in LANE_TYPES:
        raise InputError(f"lanes must be one of {', '.join(LANE_TYPES)}, not {brief(lanes)}")
    return Network(floor, two_way=lanes == TWO_WAY)
