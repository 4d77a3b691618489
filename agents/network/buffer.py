"""A rollout buffer without the padding."""

from typing import Any

import numpy as np
from sb3_contrib.common.maskable.buffers import MaskableDictRolloutBuffer

from rmfs_gym.agents.advantages import advantages_of
from rmfs_gym.agents.network.weights import row_indices

TABLES = ("tasks", "task_extras")
WHOLE = ("robots", "robot_extras", "context", "context_extras", "context_day", "action_mask")


class RowBuffer(MaskableDictRolloutBuffer):
    """The rollout buffer for `RowScoringPolicy`: it keeps only the rows that were legal.

    It also discounts nothing across a wait, so that PPO gains nothing by putting costs off.
    Use it as `MaskablePPO(RowScoringPolicy, env, rollout_buffer_class=RowBuffer)`.
    """

    def reset(self) -> None:
        # The stock code stores the keys of `obs_shape`.
        self.obs_shape: Any = {key: shape for key, shape in self.obs_shape.items() if key in WHOLE}
        self._steps: dict[str, list[np.ndarray]] = {
            key: [] for key in TABLES if key in self.observation_space.spaces
        }
        self._bootstraps: list[list[float]] = []
        super().reset()

    def add(  # type: ignore[override]
        self, obs: Any, action: Any, reward: Any, start: Any, value: Any, *args: Any, **kwargs: Any
    ) -> None:
        self._bootstraps.append(list(getattr(value, "bootstraps", ())))
        legal = np.flatnonzero(obs["action_mask"][:, :-1])
        for key, steps in self._steps.items():
            steps.append(obs[key].reshape(-1, obs[key].shape[-1]).take(legal, axis=0))
        super().add(obs, action, reward, start, value, *args, **kwargs)
        if self.full:
            self._tables = {key: np.concatenate(steps) for key, steps in self._steps.items()}
            counts = np.count_nonzero(self.observations["action_mask"][..., :-1], axis=-1)
            starts = counts.cumsum().reshape(counts.shape) - counts
            # Samples are numbered env by env, though they were stored step by step.
            self._counts, self._starts = counts.T.ravel(), starts.T.ravel()

    def compute_returns_and_advantage(self, last_values: Any, dones: np.ndarray) -> None:
        ended = np.vstack([self.episode_starts[1:], dones]) > 0
        is_wait = self.actions[..., 0] == self.mask_dims - 1
        gamma = np.where(is_wait, 1.0, self.gamma) * ~ended
        gae_lambda = np.where(is_wait, 1.0, self.gae_lambda)
        # At a truncation, MaskablePPO has added gamma times the last state's value to the reward.
        rewards = self.rewards.copy()
        for step, bootstraps in enumerate(self._bootstraps):
            if bootstraps:
                last = self.values[step].copy()  # stands in if another env terminated meanwhile
                if len(bootstraps) == ended[step].sum():
                    last[ended[step]] = bootstraps
                rewards[step] += (1 - self.gamma) * last * (ended[step] & is_wait[step])
        for env, last_value in enumerate(last_values.flatten().tolist()):
            self.advantages[:, env] = advantages_of(
                rewards[:, env], self.values[:, env], gamma[:, env], gae_lambda[:, env], last_value
            )
        self.returns = self.advantages + self.values

    def _get_samples(self, batch_inds: np.ndarray, env: Any = None) -> Any:
        samples = super()._get_samples(batch_inds, env)
        rows = row_indices(self._starts[batch_inds], self._counts[batch_inds])
        for key, table in self._tables.items():
            samples.observations[key] = self.to_torch(table.take(rows, axis=0), copy=False)
        return samples
