"""The batch as a Stable-Baselines3 `VecEnv`, with masks."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from rmfs_gym.env.batch.batch import Batch
from rmfs_gym.env.config import Config
from rmfs_gym.errors import InputError
from rmfs_gym.sim.figures import FIGURE_NAMES


class RMFSVecEnv(VecEnv):
    """Resets within the step that ends an episode, and reports episodes as `Monitor` does."""

    def __init__(self, configs: Sequence[Config], threads: int = 1) -> None:
        self._batch = Batch(configs, threads, same_step=True)
        self.render_mode = None
        super().__init__(len(configs), self._batch.observation_space, self._batch.action_space)
        self._generator = np.random.default_rng()
        self._lengths = np.zeros(self.num_envs, int)
        self._began = time.time()

    def reset(self) -> Any:
        if any(self._options):
            raise InputError("the batched env takes no reset options: build it with instance=")
        observation = self._batch.reset(self._seeds, self._generator)
        self._reset_seeds()
        self._lengths[:] = 0
        return observation

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observation, rewards, dones, illegal = self._batch.step(self._actions)
        self._lengths += 1
        infos: list[dict[str, Any]] = [
            {"illegal_action": flag, "TimeLimit.truncated": False} for flag in illegal.tolist()
        ]
        for member in np.flatnonzero(dones).tolist():
            info = infos[member]
            info.update(
                zip(FIGURE_NAMES, self._batch.members.figures[member].tolist(), strict=True)
            )
            info["terminal_observation"] = self._batch.final_observation(member)
            length, elapsed = int(self._lengths[member]), time.time() - self._began
            info["episode"] = {"r": -info["cost"], "l": length, "t": elapsed}
            self._lengths[member] = 0
        return observation, rewards.astype(np.float32), dones, infos

    def action_masks(self) -> np.ndarray:
        return self._batch.masks()

    def close(self) -> None:
        """There is nothing to release."""

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise AttributeError(f"cannot set {attr_name}: a batched env is fixed by its keywords")

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        if method_name != "action_masks":
            raise AttributeError(f"the batched env has action_masks, but no {method_name}")
        masks = self.action_masks()
        return masks if indices is None else masks[list(self._get_indices(indices))]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        # Episodes are reported as Monitor would, which is what `evaluate_policy` asks about.
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]
