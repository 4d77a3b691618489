"""Measures how the features vary, on the decisions of a policy."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from rmfs_gym.agents.network.weights import Scaling
from rmfs_gym.baselines.rules import Nearest
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.env.config import Config, Observation, fresh_seed
from rmfs_gym.env.observation.decision import IDLE, ORDER, STORAGE, TASK, kinds_of
from rmfs_gym.env.policy import Policy
from rmfs_gym.env.single import RMFSEnv

EPISODES, MOST_ORDERS = 16, 3200
# A feature that hardly varies in training is not blown up, since it may vary more elsewhere.
LEAST_DEVIATION = 0.05


def demonstrations(
    configs: Sequence[Config], policy: Policy, episodes: int, seed: int
) -> Iterator[tuple[Observation, int]]:
    """Each observation and the policy's answer, on training instances of the configs in turn."""
    generator = np.random.default_rng(seed)
    envs = [RMFSEnv.from_config(config) for config in configs]
    for episode in range(episodes):
        env = envs[episode % len(envs)]
        observation, _ = env.reset(seed=fresh_seed(generator))
        policy.reset(env)
        while env.is_running:
            action = policy(observation)
            yield observation, action
            observation = env.step(action)[0]


def measure_scaling(configs: Sequence[Config], seed: int, reads_day: bool = False) -> list[Scaling]:
    """A scaling for each kind of decision up to the last that the envs leave to the policy."""
    last = ORDER if any(config.rules.order_rule == "policy" for config in configs) else TASK
    last = STORAGE if any(c.rules.storage_rule in ("policy", "any") for c in configs) else last
    last = IDLE if any(config.rules.idle_rule == "policy" for config in configs) else last
    row_keys, context_keys, episodes = ["tasks"], ["context"], EPISODES
    # Without extras the count must stay: evolution's released checkpoints rely on the result.
    if any(config.has_extras for config in configs):
        longest = max(config.scenario.orders for config in configs)
        episodes = min(episodes, math.ceil(MOST_ORDERS / longest))
        row_keys, context_keys = ["tasks", "task_extras"], ["context", "context_extras"]
    if reads_day and any(config.has_day for config in configs):
        row_keys, context_keys = [*row_keys, "task_day"], [*context_keys, "context_day"]
    samples: dict[str, list[list[Array]]] = {
        key: [[] for _ in range(last + 1)] for key in (*row_keys, *context_keys)
    }
    for observation, _ in demonstrations(configs, Nearest(), max(episodes, len(configs)), seed):
        kind, legal = int(kinds_of(observation)), np.flatnonzero(observation["action_mask"][:-1])
        some = legal[:: 1 + len(legal) // 8]
        for key in samples.keys() & observation.keys():
            samples[key][kind].append(observation[key][some if key in row_keys else None])

    def measured(keys: list[str], kind: int) -> Array:
        tables = [samples[key][kind] or [samples[key][TASK][0][:0]] for key in keys]
        return np.hstack([mean_and_gain(np.concatenate(table)) for table in tables])

    return [Scaling(*measured(row_keys, k), *measured(context_keys, k)) for k in range(last + 1)]


def mean_and_gain(samples: Array) -> Array:
    """A gain of 0 hides what never varied, and all of a kind of decision that never came."""
    if not len(samples):
        return np.zeros((2, samples.shape[1]))
    deviation = samples.std(axis=0, dtype=float)
    gain = np.where(deviation > 1e-6, 1 / np.maximum(deviation, LEAST_DEVIATION), 0)
    return np.array([samples.mean(axis=0, dtype=float), gain])
