"""The observation as compiled policies take it. Compiled code checks no bounds, so this does."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.env.config import FLOAT32, INT8, Observation
from rmfs_gym.env.observation.features import (
    ContextDay,
    ContextExtra,
    ContextFeature,
    TaskDay,
    TaskExtra,
    TaskFeature,
)
from rmfs_gym.env.single import RMFSEnv
from rmfs_gym.errors import InputError

COLUMNS, ENTRIES = len(TaskFeature), len(ContextFeature)
EXTRA_COLUMNS, EXTRA_ENTRIES = len(TaskExtra), len(ContextExtra)
_NO_EXTRAS = np.zeros((0, EXTRA_COLUMNS), FLOAT32), np.zeros(0, FLOAT32)


def checked_arrays(observation: Observation) -> tuple[Array, Array, Array, Array, Array]:
    """Tasks, context, mask, task extras and context extras. Extras that it lacks are empty."""
    tasks = np.ascontiguousarray(observation["tasks"], FLOAT32)
    context = np.ascontiguousarray(observation["context"], FLOAT32)
    mask = np.ascontiguousarray(observation["action_mask"], INT8)
    rows, extras = len(tasks), _NO_EXTRAS
    fits = (tasks.shape, context.shape, mask.shape) == ((rows, COLUMNS), (ENTRIES,), (rows + 1,))
    if "task_extras" in observation:
        extras = (
            np.ascontiguousarray(observation["task_extras"], FLOAT32),
            np.ascontiguousarray(observation.get("context_extras", ()), FLOAT32),
        )
        fits &= (extras[0].shape, extras[1].shape) == ((rows, EXTRA_COLUMNS), (EXTRA_ENTRIES,))
    if not fits:
        raise InputError(
            f"this policy takes one env's unchanged observation, with {COLUMNS} task "
            f"features; these tasks have shape {tasks.shape}"
        )
    return tasks, context, mask, *extras


def checked_day(observation: Observation) -> tuple[np.ndarray, np.ndarray]:
    """The day's table and context, of an observation that `checked_arrays` has passed."""
    table = np.ascontiguousarray(observation.get("task_day", ()), FLOAT32)
    context = np.ascontiguousarray(observation["context_day"], FLOAT32)
    shapes = (len(observation["tasks"]), len(TaskDay)), (len(ContextDay),)
    if (table.shape, context.shape) != shapes or "task_extras" not in observation:
        raise InputError("this policy takes one env's unchanged observation, with all its arrays")
    return table, context


def features_of(env: RMFSEnv) -> Callable[[Any], Observation]:
    """Turns this env's observations into the dict of arrays that a flat one is made from."""
    return _Unflattened(env) if env.view.rules.is_flat else _unchanged


def _unchanged(observation: Any) -> Observation:
    return observation  # type: ignore[no-any-return]


@dataclass
class _Unflattened:
    env: RMFSEnv

    def __call__(self, _: Any) -> Observation:
        return self.env.features()
