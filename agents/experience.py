"""Decisions recorded from a policy: to measure how features vary, and to imitate."""

from collections.abc import Iterator, Sequence

import numpy as np

from rmfs_gym.agents.scorer import Scaling
from rmfs_gym.baselines.rules import Nearest
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.env.config import Config, Observation, fresh_seed
from rmfs_gym.env.observation.features import ContextFeature
from rmfs_gym.env.policy import Policy
from rmfs_gym.env.single import RMFSEnv

SCALING_EPISODES = 16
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
    """A scaling for each kind of decision that occurs: tasks, and perhaps orders."""
    kinds = 2 if any(config.rules.order_rule == "policy" for config in configs) else 1
    rows: list[list[Array]] = [[] for _ in range(kinds)]
    contexts: list[list[Array]] = [[] for _ in range(kinds)]
    episodes = max(SCALING_EPISODES, len(configs))
    for observation, _ in demonstrations(configs, Nearest(), episodes, seed):
        kind = int(observation["context"][ContextFeature.ORDER_DECISION])
        legal = np.flatnonzero(observation["action_mask"][:-1])
        rows[kind].append(observation["tasks"][legal[:: 1 + len(legal) // 8]])
        contexts[kind].append(observation["context"])
    return [
        Scaling(*_mean_and_gain(np.concatenate(seen)), *_mean_and_gain(np.stack(context)))
        for seen, context in zip(rows, contexts, strict=True)
    ]


def _mean_and_gain(samples: Array) -> tuple[Array, Array]:
    deviation = samples.std(axis=0, dtype=float)
    gain = np.where(deviation > 1e-6, 1 / np.maximum(deviation, LEAST_DEVIATION), 0)
    return samples.mean(axis=0, dtype=float), gain
