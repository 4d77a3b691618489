"""The batch as a Stable-Baselines3 `VecEnv`, with masks."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from rmfs_gym.env.batch.batch import Batch
from rmfs_gym.env.batch.member import SHOWN
from rmfs_gym.env.config import Config
from rmfs_gym.errors import InputError
from rmfs_gym.sim.figures import FIGURE_NAMES


class RMFSVecEnv(VecEnv):
    """Resets within the step that ends an episode, and reports episodes as `Monitor` does."""

    def __init__(
        self, configs: Sequence[Config], threads: int = 1, step_limits: Sequence[int] | int = 0
    ) -> None:
        self.batch = Batch(configs, threads, True, step_limits)
        super().__init__(len(configs), self.batch.observation_space, self.batch.action_space)
        self._generator = np.random.default_rng()
        self._began = time.time()

    def reset(self) -> Any:
        if any(self._options):
            raise InputError("the batched env takes no reset options: build it with instance=")
        observation = self.batch.reset(self._seeds, self._generator)
        self._reset_seeds()
        return observation

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        batch = self.batch
        observation, rewards, terminated, truncated, illegal, elapsed, _ = batch.step(self._actions)
        infos: list[dict[str, Any]] = [
            {"illegal_action": flag, "elapsed": seconds, "TimeLimit.truncated": False}
            for flag, seconds in zip(illegal.tolist(), elapsed.tolist(), strict=True)
        ]
        for member, ending in batch.endings.items():
            info = infos[member]
            info.update(zip(FIGURE_NAMES, batch.state.figures[member].tolist(), strict=True))
            info["TimeLimit.truncated"] = not terminated[member]
            info["terminal_observation"] = ending.observation
            info["episode"] = {
                "r": -info["cost"],
                "l": ending.steps,
                "t": time.time() - self._began,
            }
        return observation, rewards.astype(np.float32), terminated | truncated, infos

    def action_masks(self) -> np.ndarray:
        return self.batch.masks()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Release 0.2.0 pickled the batch under another name."""
        vars(self).update({"batch" if k == "_batch" else k: v for k, v in state.items()})

    def close(self) -> None:
        self.batch.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        if hasattr(self, attr_name) and attr_name not in SHOWN:
            return [getattr(self, attr_name) for _ in self._get_indices(indices)]
        return [self.batch.envs[index].shown(attr_name) for index in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise AttributeError(f"cannot set {attr_name}: a batched env is fixed by its keywords")

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        if method_name != "action_masks":
            envs = (self.batch.envs[index] for index in self._get_indices(indices))
            return [env.shown(method_name)(*args, **kwargs) for env in envs]
        masks = self.action_masks()
        return masks if indices is None else masks[list(self._get_indices(indices))]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        # Episodes are reported as Monitor would, which is what `evaluate_policy` asks about.
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]
