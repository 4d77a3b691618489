"""A rollout buffer without the padding."""

from typing import Any

import numpy as np
from sb3_contrib.common.maskable.buffers import MaskableDictRolloutBufferSamples

from rmfs_gym.agents.advantages import UndiscountedWaitBuffer
from rmfs_gym.agents.packed.decisions import EXTRAS

TABLES = ("tasks", EXTRAS["tasks"])
WHOLE = ("robots", EXTRAS["robots"], "context", EXTRAS["context"], "action_mask")


class RowBuffer(UndiscountedWaitBuffer):
    """The rollout buffer for `RowScoringPolicy`: it keeps only the rows that were legal.

    It also discounts nothing across a wait, so that PPO gains nothing by putting costs off.
    Use it as `MaskablePPO(RowScoringPolicy, env, rollout_buffer_class=RowBuffer)`.
    """

    def reset(self) -> None:
        # The stock code stores the keys of `obs_shape`.
        self.obs_shape = {key: shape for key, shape in self.obs_shape.items() if key in WHOLE}
        self._steps: dict[str, list[np.ndarray]] = {
            key: [] for key in TABLES if key in self.observation_space.spaces
        }
        super().reset()

    def add(self, obs: dict[str, np.ndarray], *args: Any, **kwargs: Any) -> None:  # type: ignore[override]
        legal = np.flatnonzero(obs["action_mask"][:, :-1])
        for key, steps in self._steps.items():
            steps.append(obs[key].reshape(-1, obs[key].shape[-1]).take(legal, axis=0))
        super().add(obs, *args, **kwargs)
        if self.full:
            self._tables = {key: np.concatenate(steps) for key, steps in self._steps.items()}
            counts = np.count_nonzero(self.observations["action_mask"][..., :-1], axis=-1)
            starts = counts.cumsum().reshape(counts.shape) - counts
            # Samples are numbered env by env, though they were stored step by step.
            self._counts, self._starts = counts.T.ravel(), starts.T.ravel()

    def _get_samples(  # type: ignore[override]
        self, batch_inds: np.ndarray, env: Any = None
    ) -> MaskableDictRolloutBufferSamples:
        samples = super()._get_samples(batch_inds, env)
        counts = self._counts[batch_inds]
        shifts = self._starts[batch_inds] - (counts.cumsum() - counts)
        rows = np.arange(counts.sum()) + shifts.repeat(counts)
        for key, table in self._tables.items():
            samples.observations[key] = self.to_torch(table.take(rows, axis=0), copy=False)
        return samples
