"""One episode in a user's env, with a policy in any of its forms."""

from typing import Any

import gymnasium as gym

from rmfs_gym.env import episode
from rmfs_gym.errors import InputError, whole_number
from rmfs_gym.evaluation.contestant import Contestant, describe_rules
from rmfs_gym.evaluation.policies import label_of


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
    contestant = Contestant.of(label_of(policy), policy)
    if contestant.spec and (view := getattr(getattr(env, "unwrapped", None), "view", None)):
        asked = {key: new for key, new in contestant.rules.items() if f"{key}=" in contestant.spec}
        if any(getattr(view.rules, key) != new for key, new in asked.items() if new != "auto"):
            raise InputError(f"{contestant.label} needs gym.make(..., {describe_rules(asked)})")
    return episode.run_episode(
        contestant.wrap(env), contestant.policy, seed, options, max_episode_steps
    )
