"""Advantages for PPO whose horizon is counted in rows taken, not in steps.

A wait adds a step. Counting it would push later costs beyond the horizon, and so pay a policy
for waiting.
"""

import numpy as np
from sb3_contrib.common.maskable.buffers import MaskableDictRolloutBuffer
from torch import Tensor


class UndiscountedWaitBuffer(MaskableDictRolloutBuffer):
    """Generalised advantage estimation, with `gamma` and `gae_lambda` at 1 for a wait."""

    def compute_returns_and_advantage(self, last_values: Tensor, dones: np.ndarray) -> None:
        next_values = np.vstack([self.values[1:], last_values.cpu().numpy().reshape(1, -1)])
        goes_on = 1 - np.vstack([self.episode_starts[1:], dones])
        is_wait = self.actions[..., 0] == self.mask_dims - 1
        discounts = goes_on * np.where(is_wait, 1.0, self.gamma)
        errors = self.rewards + discounts * next_values - self.values
        decays = discounts * np.where(is_wait, 1.0, self.gae_lambda)
        later = np.zeros(self.n_envs)
        for step in reversed(range(self.buffer_size)):
            later = errors[step] + decays[step] * later
            self.advantages[step] = later
        self.returns = self.advantages + self.values
