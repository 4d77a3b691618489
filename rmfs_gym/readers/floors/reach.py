"""Other tools allow places and stations that a loaded robot cannot reach. We leave them out."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_matrix

from rmfs_gym.readers.floors.drawing import Drawing, counted
from rmfs_gym.warehouse.floors.moves import NO_CELL, neighbours
from rmfs_gym.warehouse.floors.text_map import LANE_SYMBOLS, drawn_as, redrawn


class Reach:
    """What a loaded robot can reach from the largest circuit of lanes, and whence it can return."""

    def __init__(self, drawing: Drawing) -> None:
        beside = neighbours(drawing.width, len(drawing.rows))
        moves = beside != NO_CELL if drawing.moves is None else drawing.moves
        sources, steps = np.nonzero(moves)
        targets, is_lane = beside[sources, steps], drawn_as(drawing.rows, LANE_SYMBOLS)

        def matrix(keep: NDArray[np.bool_]) -> csr_matrix:
            ends = (sources[keep], targets[keep])
            return csr_matrix((np.ones(keep.sum()), ends), shape=(len(beside), len(beside)))

        away, towards = matrix(is_lane[sources]), matrix(is_lane[targets])
        circuits = csgraph.connected_components(away, connection="strong")[1]
        sizes = np.bincount(circuits)[circuits] * is_lane
        # Among circuits of one size, one that a pick station lets out onto is the better.
        sizes = 2 * sizes + (drawn_as(drawing.rows, "S") @ towards > 0)
        hub = sizes.argmax()
        self.can_reach = np.isfinite(csgraph.dijkstra(away, indices=hub))
        self.can_leave = np.isfinite(csgraph.dijkstra(towards.T, indices=hub))
        places = drawing.cells_of("P_")
        self.lost_places = places[~(self.can_reach & self.can_leave)[places]]
        self.lost_stations = [
            station
            for station in drawing.cells_of("SR").tolist()
            if not (self.can_reach[drawing.lane_of(station)[-1]] and self.can_leave[station])
        ]

    @property
    def losses(self) -> int:
        return len(self.lost_places) + len(self.lost_stations)


def within_reach(drawing: Drawing) -> Drawing:
    """If most would go, nothing does: the floor is then refused with a cell and a reason."""
    reach = Reach(drawing)
    pods, stations = drawing.cells_of("P"), drawing.cells_of("S")
    lost_pods = np.isin(pods, reach.lost_places).sum()
    if 2 * lost_pods > len(pods) or np.isin(stations, reach.lost_stations).all():
        return drawing
    lost = [counted(len(reach.lost_stations), "station")] if reach.lost_stations else []
    if len(reach.lost_places):
        lost.append(f"{counted(len(reach.lost_places), 'place')} with {counted(lost_pods, 'pod')}")
    if not lost:
        return drawing
    drawing = drawing.without_stations(reach.lost_stations)
    apart = np.flatnonzero(
        drawn_as(drawing.rows, LANE_SYMBOLS) & ~reach.can_reach & ~reach.can_leave
    )
    drawing = replace(drawing, rows=redrawn(drawing.rows, [*reach.lost_places, *apart], "#"))
    return drawing.noting(
        f"left out {' and '.join(lost)}, which loaded robots cannot get to and from"
    )
