"""Decisions recorded from a policy: to measure how features vary, and to imitate."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from rmfs_gym.agents.scorer import Scaling
from rmfs_gym.baselines.rules import Nearest
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.env.config import Config, Observation, fresh_seed
from rmfs_gym.env.observation.features import ContextExtra, ContextFeature
from rmfs_gym.env.policy import Policy
from rmfs_gym.env.single import RMFSEnv

SCALING_EPISODES, SCALING_ORDERS = 16, 3200
ROW_KEYS, CONTEXT_KEYS = ("tasks", "task_extras"), ("context", "context_extras")
# A feature that hardly varies in training is not blown up, since it may vary more elsewhere.
LEAST_DEVIATION = 0.05


def demonstrations(
    configs: Sequence[Config], policy: Policy, episodes: int, seed: int
) -> Iterator[tuple[Observation, int]]:
    """Each observation and the policy's answer, on training instances of the configs in turn."""
    generator = np.random.default_rng(seed)
    envs = [RMFSEnv._from_config(config) for config in configs]
    for episode in range(episodes):
        env = envs[episode % len(envs)]
        observation, _ = env.reset(seed=fresh_seed(generator))
        policy.reset(env)
        terminated = False
        while not terminated:
            action = policy(observation)
            yield observation, action
            observation, _, terminated, _, _ = env.step(action)


def measure_scaling(configs: Sequence[Config], seed: int) -> list[Scaling]:
    """A scaling for each kind of decision up to the last that the envs leave to the policy.

    The extras follow the other features. A kind that never occurred has all gains at 0.
    """
    rules = [config.rules for config in configs]
    kinds = 1 + max(2 * (r.storage_rule == "policy") or r.order_rule == "policy" for r in rules)
    samples: list[dict[str, list[Array]]] = [defaultdict(list) for _ in range(kinds)]
    columns: dict[str, int] = {}
    episodes = SCALING_EPISODES
    # Without extras the count must stay: evolution's released checkpoints rely on the result.
    if any(config.has_extras for config in configs):
        longest = max(config.scenario.orders for config in configs)
        episodes = min(episodes, math.ceil(SCALING_ORDERS / longest))
    for observation, _ in demonstrations(configs, Nearest(), max(episodes, len(configs)), seed):
        kind = int(observation["context"][ContextFeature.ORDER_DECISION])
        extras = observation.get("context_extras")
        if extras is not None and extras[ContextExtra.STORAGE_DECISION]:
            kind = 2
        legal = np.flatnonzero(observation["action_mask"][:-1])
        some = legal[:: 1 + len(legal) // 8]
        for key in observation.keys() & {*ROW_KEYS, *CONTEXT_KEYS}:
            samples[kind][key].append(observation[key][some if key in ROW_KEYS else None])
            columns[key] = observation[key].shape[-1]

    def measured(seen: dict[str, list[Array]], keys: tuple[str, ...]) -> Array:
        tables = [seen[key] or [np.zeros((1, columns[key]))] for key in keys if key in columns]
        return np.hstack([_mean_and_gain(np.concatenate(table)) for table in tables])

    return [Scaling(*measured(seen, ROW_KEYS), *measured(seen, CONTEXT_KEYS)) for seen in samples]


def _mean_and_gain(samples: Array) -> tuple[Array, Array]:
    deviation = samples.std(axis=0, dtype=float)
    gain = np.where(deviation > 1e-6, 1 / np.maximum(deviation, LEAST_DEVIATION), 0)
    return samples.mean(axis=0, dtype=float), gain
