"""Opt-in reward shaping: each step is credited with the change in the estimated cost to come.

The cost of a step mostly reflects which orders happen to be open. Taking away what that work
would cost anyway leaves what the decision changed. The estimate is a potential that ends at 0,
so an episode's rewards still sum to minus its cost, plus a constant of the instance.
"""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnvWrapper

from rmfs_gym.adapters.sb3 import RMFSVecEnv
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import entry
from rmfs_gym.env.batch.members import Members
from rmfs_gym.env.cost_to_come import cost_to_come
from rmfs_gym.errors import InputError


class ShapedReward(VecEnvWrapper):
    """Wraps the `VecEnv` from `make_sb3_vec_env`."""

    def __init__(self, venv: Any) -> None:
        if not isinstance(venv.unwrapped, RMFSVecEnv):
            raise InputError("ShapedReward wraps the env from rmfs_gym.make_sb3_vec_env")
        super().__init__(venv)
        self._members = venv.unwrapped._batch.members

    def reset(self) -> Any:
        observation = self.venv.reset()
        self._to_come = self._estimate()
        return observation

    def step_wait(self) -> Any:
        observation, rewards, dones, infos = self.venv.step_wait()
        before, self._to_come = self._to_come, self._estimate()
        shaped = rewards + before - np.where(dones, 0, self._to_come)
        return observation, shaped.astype(np.float32), dones, infos

    def _estimate(self) -> Array:
        costs = np.zeros(self.num_envs)
        _estimate_costs(self._members, costs)
        return costs


@entry
def _estimate_costs(members: Members, costs: Array) -> None:
    for index in range(len(costs)):
        costs[index] = cost_to_come(members.sims[index])
