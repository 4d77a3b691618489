"""RAWSim-O's waypoints, which lie anywhere in the plane, as cells of a grid."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from rmfs_gym.errors import InputError, brief
from rmfs_gym.readers.floors.xml_file import number
from rmfs_gym.warehouse.floors.text_map import STEPS, check_size

SAME_LINE = 0.02  # metres: waypoints that differ by less stand in one row or column
MOST_UNEVEN = 0.25  # of a cell: how far a gap between two rows may be off a whole number of cells


class Waypoints:
    """RAWSim-O counts y upwards, so its highest waypoints are in row 0."""

    def __init__(self, elements: Sequence[Element]) -> None:
        self.names = [element.get("ID", "").strip() for element in elements]
        points = np.array([(number(element, "X"), number(element, "Y")) for element in elements])
        xs, ys = _lines(points[:, 0], "X"), _lines(-points[:, 1], "Y")
        self.width, self.height = int(xs.max()) + 1, int(ys.max()) + 1
        check_size(self.width, self.height)
        self._points = list(zip(xs.tolist(), ys.tolist(), strict=True))
        self.cells: list[int] = (ys * self.width + xs).tolist()
        self._index = {name: index for index, name in enumerate(self.names)}
        self._check_distinct()

        self.moves = np.zeros((self.width * self.height, 4), bool)
        edges = [
            (source, self._find(target.text))
            for source, element in enumerate(elements)
            for target in element.iterfind("Paths/Waypoint")
        ]
        ends = np.array([edge for edge in edges if edge[0] != edge[1]])
        if not len(ends):
            raise InputError("no waypoint has Paths that lead to another")
        cells = np.array([self._join(source, target) for source, target in ends.tolist()])
        metres = np.abs(points[ends[:, 0]] - points[ends[:, 1]]).max(axis=1)
        self.cell_size = round(float(metres.sum() / cells.sum()), 4)
        self.side_range = float((metres / cells).min()), float((metres / cells).max())

    def cell(self, name: str | None) -> int:
        return self.cells[self._find(name)]

    def _find(self, name: str | None) -> int:
        index = self._index.get((name or "").strip())
        if index is None:
            raise InputError(f"a path or a queue names waypoint {brief(name)}, which is not there")
        return index

    def _check_distinct(self) -> None:
        seen: dict[int, str] = {}
        for index, (name, cell) in enumerate(zip(self.names, self.cells, strict=True)):
            if self._index[name] != index:
                raise InputError(f"two waypoints have the ID {brief(name)}")
            if seen.setdefault(cell, name) != name:
                raise InputError(f"waypoints {brief(seen[cell])} and {brief(name)} share a cell")

    def _join(self, source: int, target: int) -> int:
        """Allow the moves along an edge, and count them."""
        (x, y), (to_x, to_y) = self._points[source], self._points[target]
        if x != to_x and y != to_y:
            raise InputError(
                f"the path from waypoint {brief(self.names[source])} to "
                f"{brief(self.names[target])} is diagonal: only grids can be read"
            )
        length = abs(to_x - x) + abs(to_y - y)
        dx, dy = (to_x - x) // length, (to_y - y) // length
        passed = range(self.cells[source], self.cells[target], dy * self.width + dx)
        self.moves[passed if length > 1 else passed[0], STEPS.index((dx, dy))] = True
        return length


def _lines(metres: NDArray[np.float64], axis: str) -> NDArray[np.intp]:
    """The column or row of each coordinate."""
    values, inverse = np.unique(metres, return_inverse=True)
    gaps = np.diff(values)
    is_gap = gaps > SAME_LINE
    if not is_gap.any():
        return np.zeros(len(metres), np.intp)
    side = np.median(gaps[is_gap & (gaps < 1.5 * gaps[is_gap].min())])
    cells = np.rint(gaps / side) * is_gap
    for index in np.flatnonzero(is_gap & (np.abs(gaps / side - cells) > MOST_UNEVEN)):
        low, high = sorted(np.abs(values[index : index + 2]))
        raise InputError(
            f"the waypoints are not on a grid: from {axis}={low:g} to {high:g} is no whole number "
            f"of cells of {side:g} m"
        )
    return np.asarray(np.concatenate([[0], np.cumsum(cells)]), np.intp)[inverse]
