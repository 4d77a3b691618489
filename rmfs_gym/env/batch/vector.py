"""The native Gymnasium vector env, which `gym.make_vec` returns."""

import numbers
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from rmfs_gym.env.batch.batch import MAX_ENVS, Batch
from rmfs_gym.env.config import Config, Observation, checked_seed
from rmfs_gym.errors import InputError, whole_number
from rmfs_gym.sim.figures import FIGURE_NAMES

SYNC_HINT = "use gym.make_vec(..., vectorization_mode='sync') for that"


class RMFSVectorEnv(VectorEnv[Any, Any, Any]):
    """Steps all envs in one compiled call. Env i plays as a single env seeded with `seed + i`."""

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        threads: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: None = None,
        **keywords: Any,
    ) -> None:
        if render_mode is not None:
            raise InputError(f"the batched env does not render: {SYNC_HINT}")
        if getattr(autoreset_mode, "value", autoreset_mode) not in ("NextStep", "SameStep"):
            raise InputError(f"autoreset_mode must be NextStep or SameStep, or {SYNC_HINT}")
        mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": mode}
        self.num_envs = whole_number("num_envs", num_envs, 1, MAX_ENVS)
        self._same_step = mode == AutoresetMode.SAME_STEP
        self._batch = Batch([Config.of(keywords)] * self.num_envs, threads, self._same_step)
        self._everyone = np.ones(self.num_envs, bool)
        self.single_observation_space = self._batch.observation_space
        self.single_action_space = self._batch.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        if options:
            raise InputError(
                f"reset takes no options here: give make_vec instance=, or {SYNC_HINT}"
            )
        if seed is None:
            seed = [None] * self.num_envs
        elif isinstance(seed, numbers.Number):
            first = checked_seed(seed)
            super().reset(seed=first)
            seed = range(first, first + self.num_envs)
        return self._batch.reset(seed, self.np_random), {}

    def step(self, actions: Any) -> tuple[Observation, Any, Any, Any, dict[str, Any]]:
        observation, rewards, terminated, illegal = self._batch.step(actions)
        infos = {"illegal_action": illegal, "_illegal_action": self._everyone.copy()}
        if np.count_nonzero(terminated):
            infos |= self._endings(terminated)
        return observation, rewards, terminated, np.zeros(self.num_envs, bool), infos

    def action_masks(self) -> np.ndarray:
        """Which actions are legal now: booleans, a row for each env."""
        return self._batch.masks()

    def _endings(self, ended: np.ndarray) -> dict[str, Any]:
        latest, figures = self._batch.members.figures, {}
        # As bytes, all figures of the envs that go on are zeroed at once.
        table = (latest.view(np.uint8).reshape(len(ended), -1) * ended[:, None]).view(latest.dtype)
        for name in FIGURE_NAMES:
            figures[name], figures["_" + name] = table[name][:, 0], ended.copy()
        if not self._same_step:
            return figures
        observations = np.full(self.num_envs, None, object)
        for member in np.flatnonzero(ended):
            observations[member] = self._batch.final_observation(int(member))
        masks = {"_final_obs": ended.copy(), "_final_info": ended.copy()}
        return {"final_obs": observations, "final_info": figures} | masks
