"""The quickest loaded times to and from each station, by SciPy's Dijkstra."""

from itertools import groupby
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.routing.roads import Roads
from rmfs_gym.warehouse.floors.floor import POD

# SciPy takes an edge of weight 0 for no edge.
NO_TIME = 1e-12


class TimeGraph:
    """A node is a cell and a heading, either at rest or at full speed.

    Runs too short for full speed are edges of their own. A station's cell has a twin at which
    all arrivals end, so that no path leads through a station.
    """

    def __init__(self, roads: Roads, runs: Array, step: float, ramps: float, turn: float) -> None:
        self._roads, self._runs, self._step, self._ramps, self._turn = (
            roads,
            runs,
            step,
            ramps,
            turn,
        )
        self._cells, self._stations = len(roads.kinds), len(roads.lanes)
        self._at_rest = 4 * (self._cells + self._stations)

    def times_to_stations(self) -> Array:
        moves = self._moves()
        moves[np.isin(moves, self._roads.place_cells)] = NONE
        backwards = self._matrix(moves).T.tocsr()
        twins = 4 * (self._cells + np.arange(self._stations))
        return np.stack(
            [self._search(backwards, twin + np.arange(4))[: self._cells] for twin in twins]
        )

    def times_from_stations(self, headings: Array) -> tuple[Array, Array]:
        """To each cell, and to each station."""
        moves = self._moves()
        moves[: self._cells][self._roads.kinds == POD] = NONE
        forwards = self._matrix(moves)
        starts = 4 * self._roads.lanes[:, 0] + headings
        times = np.stack([self._search(forwards, [start]) for start in starts])
        return times[:, : self._cells], times[:, self._cells :].min(axis=2)

    def _search(self, matrix: csr_matrix, sources: Any) -> Array:
        times = csgraph.dijkstra(matrix, indices=sources, min_only=True)
        return times[: self._at_rest].reshape(-1, 4).astype(np.float32)

    def _moves(self) -> Array:
        roads = self._roads
        moves = np.vstack([roads.successors, np.full((self._stations, 4), NONE)])
        for station, lane in enumerate(roads.lanes):
            for slot, direction in enumerate(_directions(roads, station)[::-1]):
                moves[lane[slot + 1], direction] = lane[slot]
            moves[moves == lane[0]] = self._cells + station
        return moves

    def _matrix(self, moves: Array) -> csr_matrix:
        states, cruising = np.arange(self._at_rest), self._at_rest
        cells, headings = np.divmod(states, 4)
        edges = [(states, 4 * cells + (headings + turn) % 4, self._turn) for turn in (1, 3)]
        edges.append((cruising + states, states, 0.0))
        starts, length = states, 0
        while len(starts) and (length == 0 or (length + 1) * self._step < self._ramps):
            cells, length = moves[cells, starts % 4], length + 1
            starts, cells = starts[cells != NONE], cells[cells != NONE]
            ends = 4 * cells + starts % 4
            edges.append((starts, ends, self._runs[length]))
            if length == 1:
                edges.append((starts, cruising + ends, self._step + self._ramps))
                edges.append((cruising + starts, cruising + ends, self._step))
        sources, targets = (np.concatenate([edge[side] for edge in edges]) for side in (0, 1))
        times = np.concatenate([np.full(len(edge[0]), edge[2] + NO_TIME) for edge in edges])
        return csr_matrix((times, (sources, targets)), shape=(2 * cruising, 2 * cruising))


def lane_times(roads: Roads, runs: Array, turn: float) -> tuple[Array, Array, Array]:
    """`station_headings`, `straight_on` and `rest_of_lane` of a `Kinematics`."""
    stations = len(roads.lanes)
    headings, straight_on, rest = (
        np.zeros(stations, int),
        np.zeros((stations, 4)),
        np.zeros((stations, 4)),
    )
    for station in range(stations):
        directions = _directions(roads, station)
        if not directions:
            headings[station] = np.argmax(roads.predecessors[roads.lanes[station, 0]] != NONE)
            continue
        lengths = [len(list(run)) for _, run in groupby(directions)]
        times = runs[lengths] + turn
        headings[station], rest[station] = directions[-1], times.sum()
        straight_on[station, directions[0]] = lengths[0]
        rest[station, directions[0]] -= times[0]
    return headings, straight_on, rest


def _directions(roads: Roads, station: int) -> list[int]:
    """Of each move down the station's lane, from its entrance on."""
    cells = roads.lanes[station, : roads.lane_lengths[station] + 1][::-1]
    return [roads.offsets.tolist().index(offset) for offset in np.diff(cells)]
