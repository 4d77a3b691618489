"""`ShapedReward` around a Stable-Baselines3 `VecEnv`."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnvWrapper

from rmfs_gym.adapters.potentials import Potentials


class ShapedVecEnv(VecEnvWrapper):
    def __init__(self, venv: Any, potentials: type[Potentials] = Potentials) -> None:
        super().__init__(venv)
        self._potentials = potentials(venv.unwrapped, "env_method")

    def reset(self) -> Any:
        observation = self.venv.reset()
        self._potentials.begin()
        return observation

    def step_wait(self) -> Any:
        observation, rewards, dones, infos = self.venv.step_wait()
        terminated = dones.copy()
        for member in np.flatnonzero(dones):
            terminated[member] = not infos[member].get("TimeLimit.truncated")
        shaped = rewards + self._potentials.fall(terminated, dones)
        return observation, shaped.astype(np.float32), dones, infos

    def __getstate__(self) -> dict[str, Any]:
        """The base class keeps a table of the class's members, which cannot be copied."""
        return {name: value for name, value in vars(self).items() if name != "class_attributes"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        VecEnvWrapper.__init__(self, state["venv"])
        vars(self).update(state)
