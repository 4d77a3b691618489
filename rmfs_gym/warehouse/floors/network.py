"""The moves that a floor allows with one-way or two-way lanes, and its loaded distances."""

from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_matrix

from rmfs_gym.errors import InputError, brief
from rmfs_gym.warehouse.floors.floor import (
    ARROWS,
    LANE,
    LANE_TYPES,
    PICK,
    POD,
    STEPS,
    TWO_WAY,
    Floor,
)

if TYPE_CHECKING:
    import networkx as nx

NO_CELL = -1
UNREACHABLE = 2**28


class Network:
    """Distances count cells. A route ends at a station's entrance and starts at its pick cell."""

    def __init__(self, floor: Floor, two_way: bool) -> None:
        self.floor = floor
        self.picks = np.array([lane[0] for lane in floor.station_lanes])
        self.entrances = np.array([lane[-1] for lane in floor.station_lanes])
        self.successors = self._moves(two_way)  # (cells, 4)
        self._sources, directions = np.nonzero(self.successors != NO_CELL)
        self._targets = self.successors[self._sources, directions]
        self.predecessors = np.full_like(self.successors, NO_CELL)  # (cells, 4)
        self.predecessors[self._targets, directions] = self._sources

        # A loaded robot enters a pod's cell only to stay, so each search sees one end of it.
        towards = self._matrix(floor.kinds[self._targets] != POD)
        away = self._matrix(floor.kinds[self._sources] != POD)
        self._check_connected(towards, away)
        self.to_entrance = _distances(towards.T, self.entrances)  # (stations, cells)
        self.from_pick = _distances(away, self.picks)  # (stations, cells)

    def is_open(self) -> bool:
        """Whether an empty robot can drive from any pod along its row, then along a column.

        The empty distance between pods is then the Manhattan distance, and needs no table.
        """
        floor = self.floor
        ys, xs = np.divmod(floor.pod_cells, floor.width)
        free = (self.successors != NO_CELL).reshape(floor.height, floor.width, 4)
        rows = free[np.unique(ys), xs.min() : xs.max() + 1]
        columns = free[ys.min() : ys.max() + 1, np.unique(xs)]
        moves = (rows[:, :-1, 0], columns[:-1, :, 1], rows[:, 1:, 2], columns[1:, :, 3])
        return all(allowed.all() for allowed in moves)

    def graph(self) -> "nx.DiGraph[Any]":
        import networkx as nx

        floor = self.floor
        names = ("wall", "lane", "pod", "buffer", "pick")
        graph: nx.DiGraph[Any] = nx.DiGraph()
        for cell in np.flatnonzero(floor.kinds):
            graph.add_node(floor.xy(cell), kind=names[floor.kinds[cell]])
        moves = list(zip(self._sources.tolist(), self._targets.tolist(), strict=True))
        moves += [move for lane in floor.station_lanes for move in pairwise(reversed(lane))]
        graph.add_edges_from((floor.xy(source), floor.xy(target)) for source, target in moves)
        return graph

    def _moves(self, two_way: bool) -> NDArray[np.int32]:
        floor, kinds = self.floor, self.floor.kinds
        symbols = np.array(list("".join(floor.rows)))
        cells = np.arange(len(kinds))
        ys, xs = np.divmod(cells, floor.width)
        is_road = (kinds == LANE) | (kinds == POD)
        is_entrance = np.isin(cells, self.entrances)
        successors = np.full((len(cells), 4), NO_CELL, np.int32)
        for direction, (dx, dy) in enumerate(STEPS):
            inside = (xs + dx >= 0) & (xs + dx < floor.width) & (ys + dy >= 0)
            here = cells[inside & (ys + dy < floor.height)]
            there = here + dy * floor.width + dx
            allowed = is_road[here] & is_road[there]
            allowed |= (kinds[here] == LANE) & is_entrance[there]
            allowed |= (kinds[here] == PICK) & (kinds[there] == LANE)
            if not two_way:
                oncoming = ARROWS[direction - 2]
                allowed &= (symbols[here] != oncoming) & (symbols[there] != oncoming)
            successors[here[allowed], direction] = there[allowed]
        for *_, inner, entrance in floor.station_lanes:
            # Where robots can drive straight in, they do not cut in from the lane out beside it.
            ways_in = np.argwhere(successors == entrance)
            is_straight = ways_in[:, 0] == 2 * entrance - inner
            if is_straight.any():
                successors[tuple(ways_in[~is_straight].T)] = NO_CELL
        return successors

    def _matrix(self, keep: NDArray[np.bool_]) -> csr_matrix:
        size = len(self.successors)
        moves = (self._sources[keep], self._targets[keep])
        return csr_matrix((np.ones(keep.sum()), moves), shape=(size, size))

    def _check_connected(self, towards: csr_matrix, away: csr_matrix) -> None:
        """Every pod and station must connect, both ways, to one common circuit of lanes."""
        floor = self.floor
        lanes = np.flatnonzero(floor.kinds == LANE)
        if not len(lanes):
            raise InputError(f"the pod at {floor.describe(floor.pod_cells[0])} faces no lane")
        circuits = csgraph.connected_components(towards, connection="strong")[1][lanes]
        hub = lanes[circuits == np.bincount(circuits).argmax()][:1]
        can_leave = _distances(towards.T, hub)[0] < UNREACHABLE
        can_reach = _distances(away, hub)[0] < UNREACHABLE
        faces_lane = np.zeros(len(floor.kinds), bool)
        faces_lane[self._sources[floor.kinds[self._targets] == LANE]] = True
        faces_lane[self._targets[floor.kinds[self._sources] == LANE]] = True
        for cells, fine, what, reason in (
            (floor.pod_cells, faces_lane, "pod", "faces no lane, so it cannot be carried out"),
            (self.entrances, can_reach, "buffer entrance", "cannot be reached along the lanes"),
            (self.picks, can_leave, "station", "has no lane out that joins the other lanes"),
            (floor.pod_cells, can_leave, "pod", "cannot be carried out: its lanes lead nowhere"),
            (floor.pod_cells, can_reach, "pod", "cannot be brought back: no lane leads there"),
        ):
            for cell in cells[~fine[cells]]:
                raise InputError(f"the {what} at {floor.describe(cell)} {reason}")


def _distances(moves: Any, sources: NDArray[np.intp]) -> NDArray[np.int32]:
    found = csgraph.dijkstra(moves, indices=sources, unweighted=True)
    return np.minimum(found, UNREACHABLE).astype(np.int32)


@lru_cache(maxsize=16)
def network_of(floor: Floor, lanes: str) -> Network:
    if lanes not in LANE_TYPES:
        raise InputError(f"lanes must be one of {', '.join(LANE_TYPES)}, not {brief(lanes)}")
    return Network(floor, two_way=lanes == TWO_WAY)
