"""Advantages for PPO in which a wait is not discounted.

A discount for each step would pay a policy for waiting, since that adds steps and so puts all
later costs off.
"""

import numpy as np
from sb3_contrib.common.maskable.buffers import MaskableDictRolloutBuffer
from torch import Tensor


class UndiscountedWaitBuffer(MaskableDictRolloutBuffer):
    """Generalised advantage estimation, with `gamma` for rows and 1 for the wait action."""

    def compute_returns_and_advantage(self, last_values: Tensor, dones: np.ndarray) -> None:
        next_values = np.vstack([self.values[1:], last_values.cpu().numpy().reshape(1, -1)])
        goes_on = 1 - np.vstack([self.episode_starts[1:], dones])
        is_wait = self.actions[..., 0] == self.mask_dims - 1
        discounts = goes_on * np.where(is_wait, 1.0, self.gamma)
        errors = self.rewards + discounts * next_values - self.values
        later = np.zeros(self.n_envs)
        for step in reversed(range(self.buffer_size)):
            later = errors[step] + discounts[step] * self.gae_lambda * later
            self.advantages[step] = later
        self.returns = self.advantages + self.values
