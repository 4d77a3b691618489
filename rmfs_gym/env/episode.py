"""Playing one episode."""

import math
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import gymnasium as gym
import numpy as np

from rmfs_gym.env.policy import Policy, env_of
from rmfs_gym.env.referee import Referee
from rmfs_gym.env.warm_up import WarmUp


@dataclass(frozen=True)
class Result:
    """The figures of an episode, in euros, seconds and metres. Shares run from 0 to 1.

    A figure is None in a result that was stored before the figure existed.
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
    decision_time: float  # the policy's wall-clock time, its `reset` included, per decision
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
    episode_return: float | None = None  # the sum of the rewards, after all wrappers
    cost_settlement: float | None = None


def run_episode(
    env: gym.Env[Any, Any],
    policy: Policy,
    seed: int | None = None,
    options: dict[str, Any] | None = None,
    max_episode_steps: int | None = None,
    warm_up: float = 0,
    referee: Referee | None = None,
) -> Result:
    """Reset `env` with `seed` and `options`, and let `policy` play until it ends or is cut.

    Wrappers above the `referee` are the policy's own: their time counts, and their `info` does not.
    """
    inner, began = env_of(env), perf_counter()
    start = WarmUp(inner, warm_up) if warm_up else None
    observation, _ = env.reset(seed=seed, options=options)
    asked = perf_counter()
    policy.reset(env)
    thinking = perf_counter() - asked
    limit = max_episode_steps or math.inf
    decisions = illegal_actions = early_decisions = early_illegal = 0
    episode_return, terminated, truncated = 0.0, False, False
    while not (terminated or truncated or decisions >= limit):
        asked = perf_counter()
        action = policy(observation)
        thinking += perf_counter() - asked
        observation, reward, terminated, truncated, info = env.step(action)
        decisions += 1
        episode_return += _total(reward)
        illegal_actions += info.get("illegal_action", False)
        if referee:
            info, illegal_actions = referee.last_info, referee.illegal_actions
        if start and not start.is_over:
            start.note(episode_return)
            early_decisions, early_illegal = decisions, illegal_actions
    run_time = perf_counter() - began
    if referee:
        referee.check(env)
        thinking = run_time - referee.env_seconds
    # The last step's info comes first, since a wrapper may have priced the episode anew.
    figures: dict[str, Any] = inner.figures() | info | {"episode_return": episode_return}
    figures = start.figures(figures) if start else figures
    figures |= {
        "decisions": decisions - early_decisions,
        "illegal_actions": int(illegal_actions - early_illegal),
        "decision_time": thinking / decisions,
        "run_time": run_time,
        "truncated": not (terminated and ("makespan" in info or not inner.is_running)),
    }
    return Result(
        **{name: figures[name] for name in Result.__dataclass_fields__ if name in figures}
    )


def _total(reward: Any) -> float:
    """A wrapper may give a vector, with an entry for each objective."""
    return reward if type(reward) is float else float(np.sum(reward))
