"""Generalised advantage estimation (Schulman et al., 2016)."""

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import entry


@entry
def write_advantages(
    rewards: Array, values: Array, last_value: float, gamma: Array, gae_lambda: Array, out: Array
) -> None:
    """For one env. Each step has its own `gamma` and `gae_lambda`."""
    next_value, advantage = last_value, 0.0
    for step in range(len(rewards) - 1, -1, -1):
        delta = rewards[step] + gamma[step] * next_value - values[step]
        out[step] = advantage = delta + gamma[step] * gae_lambda[step] * advantage
        next_value = values[step]
