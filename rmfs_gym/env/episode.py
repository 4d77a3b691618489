"""Playing one episode."""

from dataclasses import dataclass
from time import perf_counter
from typing import Any

import gymnasium as gym

from rmfs_gym.env.policy import Policy
from rmfs_gym.errors import InputError


@dataclass(frozen=True)
class Result:
    """The figures of an episode, in euros, seconds and metres. Shares run from 0 to 1."""

    cost: float
    makespan: float
    distance: float
    orders: int
    lines: int
    picker_utilisation: float
    pile_on: float  # lines picked per pod visit
    lead_time: float  # mean, from an order's release to its last pick
    conflict_share: float  # of all routes
    conflicts_crossing: int
    conflicts_merging: int
    conflicts_head_on: int
    conflicts_parked: int
    conflict_delay: float
    conflict_detour: float
    decisions: int
    illegal_actions: int
    decision_time: float  # the policy's mean, on the wall clock
    run_time: float  # of the whole episode, on the wall clock


def run_episode(
    env: gym.Env[Any, Any],
    policy: Policy,
    seed: int | None = None,
    options: dict[str, Any] | None = None,
) -> Result:
    """Reset `env` with `seed` and `options`, and let `policy` play to the end."""
    if not callable(policy) or not hasattr(policy, "reset"):
        raise InputError("a policy needs reset(env) and __call__: get one from make_policy(name)")
    began = perf_counter()
    observation, info = env.reset(seed=seed, options=options)
    policy.reset(env)
    decisions = illegal_actions = 0
    thinking, terminated = 0.0, False
    while not terminated:
        asked = perf_counter()
        action = policy(observation)
        thinking += perf_counter() - asked
        observation, _, terminated, truncated, info = env.step(action)
        if truncated and not terminated:
            raise InputError("a wrapper cut the episode short, so it has no cost: remove the limit")
        decisions += 1
        illegal_actions += info["illegal_action"]
    return Result(
        **{name: info[name] for name in Result.__dataclass_fields__ if name in info},
        decisions=decisions,
        illegal_actions=illegal_actions,
        decision_time=thinking / decisions,
        run_time=perf_counter() - began,
    )
