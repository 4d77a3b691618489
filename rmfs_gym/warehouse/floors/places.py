"""Empty places and chargers, spread over a floor's storage area without any seed."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rmfs_gym.errors import InputError
from rmfs_gym.warehouse.floors.floor import Floor
from rmfs_gym.warehouse.floors.text_map import redrawn

GOLDEN_RATIO = (1 + 5**0.5) / 2
# The plastic number does in two dimensions what the golden ratio does in one.
PLASTIC_NUMBER = 1.324717957244746


def with_pods(floor: Floor, pods: int) -> Floor:
    """The floor with only so many of its pods, the others' places emptied evenly."""
    ys, xs = np.divmod(floor.pod_cells, floor.width)
    ranks = np.argsort((xs / PLASTIC_NUMBER + ys / PLASTIC_NUMBER**2) % 1, kind="stable")
    return _redrawn(floor, floor.pod_cells[ranks[pods:]], "_")


def pods_at_fill(floor: Floor, pod_fill: float) -> int:
    return max(1, round(pod_fill * len(floor.cells_of("P_"))))


def with_chargers(floor: Floor, chargers: int) -> Floor:
    """The floor with so many chargers. New ones take over empty places first, then pods'."""
    drawn = floor.charger_cells
    if chargers <= len(drawn):
        return _redrawn(floor, np.setdiff1d(drawn, spread(drawn, chargers, floor.width)), "_")
    empty, missing = floor.cells_of("_"), chargers - len(drawn)
    if missing >= len(empty) + len(floor.pod_cells):
        raise InputError(
            f"{chargers:,} chargers would leave no pod on this floor's "
            f"{len(floor.place_cells):,} places: lower chargers, or use a larger floor"
        )
    if missing <= len(empty):
        return _redrawn(floor, spread(empty, missing, floor.width), "C")
    of_pods = spread(floor.pod_cells, missing - len(empty), floor.width)
    return _redrawn(floor, np.concatenate([empty, of_pods]), "C")


def spread(cells: NDArray[np.intp], count: int, width: int) -> NDArray[np.intp]:
    """So many of the cells: those nearest to a Fibonacci lattice over their area."""
    if not 0 < count < len(cells):
        return cells[:count]
    ys, xs = np.divmod(cells, width)
    along, across = (xs, ys) if np.ptp(xs) >= np.ptp(ys) else (ys, xs)
    taken = np.zeros(len(cells), bool)
    for index in range(count):
        distances = (along - along.min() - np.ptp(along) * (index + 0.5) / count) ** 2
        distances += (
            across - across.min() - np.ptp(across) * ((index * GOLDEN_RATIO + 0.5) % 1)
        ) ** 2
        taken[np.where(taken, np.inf, distances).argmin()] = True
    return cells[taken]


def _redrawn(floor: Floor, cells: NDArray[np.intp], symbol: str) -> Floor:
    return replace(floor, rows=redrawn(floor.rows, cells, symbol)) if len(cells) else floor
