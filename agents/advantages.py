"""Generalised advantage estimation (Schulman et al., 2016)."""

from typing import Annotated, TypeAlias

import numpy as np

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import entry

Series: TypeAlias = Annotated[Array, np.float64, 1]


def advantages_of(
    rewards: Array, values: Array, gamma: Array, gae_lambda: Array, last_value: float = 0.0
) -> Array:
    """For one env. Each step has its own `gamma` and `gae_lambda`."""
    series = (np.array(each, float) for each in (rewards, values, gamma, gae_lambda))
    advantages = np.empty(len(values))
    _write_advantages(*series, last_value, advantages)  # type: ignore[call-arg, arg-type]
    return advantages.astype(values.dtype)


@entry
def _write_advantages(
    rewards: Series, values: Series, gamma: Series, gae_lambda: Series, last: float, out: Series
) -> None:
    next_value, advantage = last, 0.0
    for step in range(len(rewards) - 1, -1, -1):
        delta = rewards[step] + gamma[step] * next_value - values[step]
        out[step] = advantage = delta + gamma[step] * gae_lambda[step] * advantage
        next_value = values[step]
