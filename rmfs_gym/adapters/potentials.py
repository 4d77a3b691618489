"""The potential that `ShapedReward` shapes with, for each env of a vector env."""

from typing import Any

import gymnasium as gym
import numpy as np

from rmfs_gym.env.batch.batch import Batch
from rmfs_gym.env.cost_to_come import travel_to_come
from rmfs_gym.env.single import RMFSEnv
from rmfs_gym.errors import InputError

NEEDS_OURS = "ShapedReward wraps an RMFS env from gym.make, gym.make_vec or make_sb3_vec_env"
RESETS_TOO_SOON = "this env resets a truncated episode before ShapedReward can see its last state"


class Potentials:
    """Follows the estimated cost to come of each env in a vector env.

    That is our batch, or any other whose method `caller` calls a method of all its envs.
    """

    def __init__(self, envs: Any, caller: str) -> None:
        batch = getattr(envs, "batch", None)
        self._batch = batch if isinstance(batch, Batch) else None
        self._envs, self._caller = envs, caller
        if not self._batch and not (hasattr(envs, caller) and _holds_ours(envs)):
            raise InputError(NEEDS_OURS)
        self._latest: Any = None
        mark_shaped(envs)

    def begin(self) -> None:
        if self._batch:
            self._latest = self._batch.costs_to_come()
        else:
            self._latest = np.array(getattr(self._envs, self._caller)("cost_to_come"))

    def fall(self, terminated: np.ndarray, restarted: np.ndarray) -> np.ndarray:
        """How much the step has lowered each estimate. Those `restarted` have reset within it."""
        before = self._latest
        if before is None:
            raise gym.error.ResetNeeded("call reset() on the ShapedReward before step()")
        self.begin()
        after = np.where(terminated, 0.0, self._latest)
        for member in np.flatnonzero(restarted & ~terminated).tolist():
            if not self._batch:
                raise InputError(
                    f"{RESETS_TOO_SOON}: wrap each of its envs in ShapedReward instead"
                )
            after[member] = self._batch.endings[member].cost_to_come
        return before - after


class TravelPotentials(Potentials):
    """Of travel and wages alone, for the runs of release 0.2.0. Those never truncate."""

    def begin(self) -> None:
        assert self._batch
        self._latest = np.array([travel_to_come(env.sim) for env in self._batch.envs])


def mark_shaped(env: Any) -> None:
    """The benchmark of learning reports whether a learner's reward was shaped."""
    env.unwrapped.is_shaped = True


def _holds_ours(envs: Any) -> bool:
    """Asking a worker process for a method that its env lacks would end it."""
    space = getattr(envs, "single_action_space", envs.action_space)
    inner = getattr(envs, "envs", ())
    are_ours = all(isinstance(env.unwrapped, RMFSEnv) for env in inner)
    return are_ours and isinstance(space, gym.spaces.Discrete)
