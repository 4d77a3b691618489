"""The flat observation: the candidates' rows and the context as one vector."""

import numpy as np

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.env.observation.arrays import Table, Vector
from rmfs_gym.env.observation.features import (
    ContextDay,
    ContextExtra,
    ContextFeature,
    TaskDay,
    TaskExtra,
    TaskFeature,
)
from rmfs_gym.sim.state import Known

# Row 0 and the context are as in the tables. The other rows are their difference from row 0,
# which is what a choice turns on, multiplied by SCALE and clipped to BOUND. These distances differ
# by far less than the other columns do, and are multiplied by more.
SCALE, DISTANCE_SCALE, BOUND = np.float32(2), np.float32(12), np.float32(4)
DISTANCES = tuple(
    TaskFeature[name].value
    for name in (
        "EMPTY_DISTANCE",
        "RIVAL_DISTANCE",
        "RIVAL_ARRIVAL",
        "NEXT_TASK_DISTANCE",
        "SAVING",
    )
)

FIRST_EXTRA = len(TaskFeature)
FIRST_DAY = FIRST_EXTRA + len(TaskExtra)
ROW_LENGTH = FIRST_DAY + len(TaskDay)
# The last entry says whether the robot may wait.
CONTEXT_LENGTH = len(ContextFeature) + len(ContextExtra) + len(ContextDay) + 1
PRESENT = TaskFeature.PRESENT.value


@optional_part
def flatten(
    sim: Known,
    rows: tuple[Table, Table, Table],
    contexts: tuple[Vector, Vector, Vector],
    out: Vector,
) -> None:
    """`rows` and `contexts` are the features, the extras and those of the day."""
    used, size = sim.manager.rows, len(sim.rows)
    for place in range(size):
        row = out[place * ROW_LENGTH :]
        source = place if place < used else 0  # an unused row stands for row 0
        _write_row(rows[0], place, source, row)
        _write_row(rows[1], place, source, row[FIRST_EXTRA:])
        _write_row(rows[2], place, source, row[FIRST_DAY:])
        if place:
            for column in DISTANCES:
                row[column] = _clipped(
                    DISTANCE_SCALE * (rows[0][source, column] - rows[0][0, column])
                )
        row[PRESENT] = place < used
    end = size * ROW_LENGTH
    for context in contexts:
        for index in range(len(context)):
            out[end + index] = context[index]
        end += len(context)
    out[end] = sim.manager.can_wait


@kernel
def _write_row(table: Array, place: int, source: int, out: Array) -> None:
    if place == 0:
        for column in range(table.shape[1]):
            out[column] = table[0, column]
        return
    own, first = table[source], table[0]
    for column in range(len(own)):
        out[column] = _clipped(SCALE * (own[column] - first[column]))


@kernel
def _clipped(value: np.float32) -> np.float32:
    return min(max(value, -BOUND), BOUND)
