"""Opt-in reward shaping: each step is credited with the change in the estimated cost to come.

The cost of a step mostly reflects which orders happen to be open. Taking away what that work
would cost anyway leaves what the decision changed. The estimate is a potential that ends at 0,
so an episode's rewards still sum to minus its cost, plus a constant of the instance. A truncated
episode keeps its last estimate, as a learner that bootstraps expects.
"""

import sys
from abc import ABC
from typing import Any

import gymnasium as gym

from rmfs_gym.adapters.shaping import NEEDS_OURS, ShapedEnv, ShapedVectorEnv
from rmfs_gym.errors import InputError


class ShapedReward(ABC):  # noqa: B024 (an ABC only to register the wrappers with)
    """Wraps a single env, a Gymnasium vector env or a Stable-Baselines3 `VecEnv`.

    The result is a wrapper of that kind.
    """

    def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
        if cls is not ShapedReward and not arguments and not keywords:
            return object.__new__(cls)  # a copy
        env = arguments[0] if arguments else keywords.get("venv", keywords.get("env"))
        wrapper = ShapedReward.register(_wrapper_for(env))
        if cls is ShapedReward:
            return wrapper(env)
        # A user's subclass gets that wrapper as its base.
        return object.__new__(type(cls.__name__, (cls, wrapper), {}))


def _wrapper_for(env: Any) -> Any:
    if isinstance(env, gym.Env):
        return ShapedEnv
    if isinstance(env, gym.vector.VectorEnv):
        return ShapedVectorEnv
    # Whoever has a VecEnv has imported its module, and others need not pay for torch.
    vec_env = sys.modules.get("stable_baselines3.common.vec_env")
    if vec_env and isinstance(env, vec_env.VecEnv):
        from rmfs_gym.adapters.sb3_shaping import ShapedVecEnv

        return ShapedVecEnv
    raise InputError(NEEDS_OURS)
