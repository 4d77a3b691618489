"""One compiled step of the environment."""

from collections.abc import Callable
from functools import cache
from typing import Annotated

import numpy as np

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import entry, kernel, unchecked
from rmfs_gym.env.observation.arrays import Mask, Table, Vector
from rmfs_gym.env.observation.writer import observe
from rmfs_gym.sim.agents.manager import is_legal, play
from rmfs_gym.sim.codes import FINISHED, NOT_STARTED
from rmfs_gym.sim.figures import cost_so_far
from rmfs_gym.sim.state import Sim

# Bits of a step's outcome.
ENDED, WAS_ILLEGAL = 1, 2
# In place of an action: only observe the decision at hand.
LOOK = -2


@entry
def step(
    sim: Sim, action: int, tasks: Table, robots: Table, context: Vector, mask: Mask
) -> tuple[float, int]:
    """Act, observe into arrays of zeros, and return the reward and the outcome.

    On a simulation that has not started, this runs to the first decision and charges nothing.
    """
    manager = sim.manager
    has_started = manager.decision != NOT_STARTED and action != LOOK
    outcome = 0 if action == LOOK or play(sim, action) else WAS_ILLEGAL
    observe(sim, tasks, robots, context, mask)
    charged = manager.cost_charged
    if has_started:
        manager.cost_charged = cost_so_far(sim)
    return charged - manager.cost_charged, outcome | (ENDED if manager.decision == FINISHED else 0)


@kernel
def clear(values: Array, rows: int) -> None:
    flat = values.flat
    for place in range(rows * (values.size // len(values))):
        flat[place] = 0


@entry
def _clear_and_step(
    sim: Sim, action: int, tasks: Table, robots: Table, context: Vector, mask: Mask
) -> tuple[float, int]:
    clear(tasks, len(tasks))
    return step(sim, action, tasks, robots, context, mask)


@cache
def quick_step() -> Callable[..., tuple[float, int]]:
    """`step`, for a Python int and new arrays. It clears the tasks sooner than `np.zeros` would."""
    table, context = np.zeros((2, 2), np.float32), np.zeros(2, np.float32)
    return unchecked(_clear_and_step, Sim, 0, table, table, context, np.zeros(2, np.int8))


@entry
def write_mask(sim: Sim, mask: Annotated[Array, np.bool_, 1]) -> None:
    for action in range(len(mask)):
        mask[action] = is_legal(sim, action)
