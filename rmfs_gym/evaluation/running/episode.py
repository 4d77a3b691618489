"""One episode in a user's env, with a policy in any of its forms."""

import os
from typing import Any

import gymnasium as gym

from rmfs_gym.env import episode
from rmfs_gym.env.policy import Policy, env_for
from rmfs_gym.errors import InputError, whole_number
from rmfs_gym.evaluation.contestant import Contestant, describe_rules
from rmfs_gym.evaluation.policies import as_policy, label_of, wrapped
from rmfs_gym.warehouse.rules import AUTO


def run_episode(
    env: gym.Env[Any, Any],
    policy: Any,
    seed: int | None = None,
    options: dict[str, Any] | None = None,
    *,
    max_episode_steps: int | None = None,
) -> episode.Result:
    """Reset `env` with `seed` and `options`, and let `policy` play to the end.

    `policy` is a policy, a name such as `"regret+k=3"`, a function of the observation or a
    Stable-Baselines3 model. If `max_episode_steps` or a wrapper cuts the episode short, the result
    is `truncated` and holds the figures so far.
    """
    if max_episode_steps is not None:
        max_episode_steps = whole_number("max_episode_steps", max_episode_steps, 1)
    if isinstance(policy, str | os.PathLike):
        policy = _named(os.fspath(policy), env)
    policy = as_policy(label_of(policy), policy, {})
    return episode.run_episode(wrapped(env, policy), policy, seed, options, max_episode_steps)


def _named(spec: str, env: gym.Env[Any, Any]) -> Policy:
    """A rule in the name cannot change an env that is made already, so it must hold."""
    contestant = Contestant.of(spec, spec)
    rules = env_for(contestant.policy, env).view.rules
    asked = {name: value for name, value in contestant.rules.items() if value != AUTO}
    if any(getattr(rules, name) != value for name, value in asked.items()):
        raise InputError(f"{spec} needs gym.make(..., {describe_rules(asked)})")
    return contestant.policy
