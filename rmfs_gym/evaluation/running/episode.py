"""One episode in a user's env, with a policy in any of its forms."""

from typing import Any
from weakref import WeakSet

import gymnasium as gym

from rmfs_gym.env import episode
from rmfs_gym.env.policy import check_rules, env_of
from rmfs_gym.env.warm_up import checked_warm_up
from rmfs_gym.errors import whole_number
from rmfs_gym.evaluation.contestant import Contestant
from rmfs_gym.evaluation.policies.forms import label_of
from rmfs_gym.evaluation.policies.sb3_model import ModelPolicy

_warned_of: WeakSet[Any] = WeakSet()  # networks, so that a loop over seeds warns once


def run_episode(
    env: gym.Env[Any, Any],
    policy: Any,
    seed: int | None = None,
    options: dict[str, Any] | None = None,
    *,
    max_episode_steps: int | None = None,
    warm_up: float = 0,
) -> episode.Result:
    """Reset `env` with `seed` and `options`, and let `policy` play to the end.

    `policy` is a policy, a name such as `"regret+k=3"`, a function of the observation or a
    Stable-Baselines3 model. The env must have the policy's `rules`. If `max_episode_steps` or a
    wrapper cuts the episode short, the result is `truncated` and holds the figures so far. They
    leave out the first `warm_up` simulated seconds.
    """
    if max_episode_steps is not None:
        max_episode_steps = whole_number("max_episode_steps", max_episode_steps, 1)
    contestant = Contestant.of(label_of(policy), policy)
    policy, rules = contestant.policy, env_of(env).view.rules
    # The env is made already, so a policy's rules cannot change it: they must hold.
    check_rules(contestant.label, contestant.needed_rules(rules), env_of(env))
    if isinstance(policy, ModelPolicy) and policy.network not in _warned_of:
        _warned_of.add(policy.network)
        contestant.warn_of_unknown_rules(rules)
    return episode.run_episode(
        contestant.wrap(env), policy, seed, options, max_episode_steps, checked_warm_up(warm_up)
    )
