"""Playing one episode."""

import math
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import gymnasium as gym

from rmfs_gym.env.policy import Policy
from rmfs_gym.errors import InputError


@dataclass(frozen=True)
class Result:
    """The figures of an episode, in euros, seconds and metres. Shares run from 0 to 1.

    Those from `throughput` on are None in a result that release 0.1.0 stored.
    """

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
    truncated: bool = False  # a step limit ended it, so the figures are those so far
    throughput: float | None = None  # lines per hour
    lead_time_p95: float | None = None
    lead_time_max: float | None = None
    late_share: float | None = None  # of released orders
    tardiness: float | None = None  # mean seconds late per released order
    loaded_distance: float | None = None
    hidden_share: float | None = None  # of decisions: those with tasks beyond the table
    bundles: int | None = None
    charges: int | None = None
    failures: int | None = None
    stock_level: float | None = None  # share of the capacity, at the end
    short_share: float | None = None  # of released orders: those that waited for stock
    cost_wages: float | None = None
    cost_distance: float | None = None
    cost_robots: float | None = None
    cost_waiting: float | None = None
    cost_lateness: float | None = None


def run_episode(
    env: gym.Env[Any, Any],
    policy: Policy,
    seed: int | None = None,
    options: dict[str, Any] | None = None,
    max_episode_steps: int | None = None,
) -> Result:
    """Reset `env` with `seed` and `options`, and let `policy` play until it ends or is cut."""
    inner: Any = getattr(env, "unwrapped", None)
    if not hasattr(inner, "figures"):
        raise InputError(f"an episode needs one RMFS env from gym.make, not {type(env).__name__}")
    began = perf_counter()
    observation, _ = env.reset(seed=seed, options=options)
    policy.reset(env)
    limit = max_episode_steps or math.inf
    decisions = illegal_actions = 0
    thinking, terminated, truncated = 0.0, False, False
    while not (terminated or truncated or decisions >= limit):
        asked = perf_counter()
        action = policy(observation)
        thinking += perf_counter() - asked
        observation, _, terminated, truncated, info = env.step(action)
        decisions += 1
        illegal_actions += info.get("illegal_action", False)
    # The last step's info comes first, since a wrapper may have priced the episode anew.
    figures = inner.figures() | info
    is_whole = terminated and ("makespan" in info or not inner._running)
    known = {name: figures[name] for name in Result.__dataclass_fields__ if name in figures}
    return Result(
        **known,
        decisions=decisions,
        illegal_actions=int(illegal_actions),
        decision_time=thinking / decisions,
        run_time=perf_counter() - began,
        truncated=not is_whole,
    )
