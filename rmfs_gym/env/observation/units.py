"""How counts, times and distances are written, and the columns' numbers for compiled code."""

from collections import namedtuple
from enum import IntEnum
from typing import Any

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.env.observation.features import COUNT_SCALE
from rmfs_gym.sim.state import Known


def plain_numbers(features: type[IntEnum]) -> Any:
    """Numba before 0.68 cannot index with an enum."""
    columns: Any = namedtuple("Columns", list(features.__members__))  # type: ignore[misc]
    return columns(*map(int, features))


@kernel
def as_count(count: float) -> float:
    return count / (count + COUNT_SCALE)


@kernel
def as_time(sim: Known, seconds: float) -> float:
    return seconds / (seconds + sim.roads.floor.span * sim.model.step_time)


@kernel
def as_distance(sim: Known, cells: float) -> float:
    return min(cells * sim.roads.floor.per_cell, 1.0)
