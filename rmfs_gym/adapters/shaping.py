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
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper

from rmfs_gym.adapters.potentials import NEEDS_OURS, RESETS_TOO_SOON, Potentials, mark_shaped
from rmfs_gym.env.cost_to_come import cost_to_come
from rmfs_gym.env.single import RMFSEnv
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


class ShapedEnv(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    def __init__(self, env: gym.Env[Any, Any]) -> None:
        if not isinstance(env.unwrapped, RMFSEnv):
            raise InputError(NEEDS_OURS)
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)
        self._inner = env.unwrapped
        mark_shaped(env)

    def step(self, action: Any) -> Any:
        inner = self._inner
        episode, before = inner.briefing(), cost_to_come(inner.simulation()[0])
        observation, reward, terminated, truncated, info = self.env.step(action)
        if terminated:
            after = 0.0
        elif inner.briefing() is episode:
            after = cost_to_come(inner.simulation()[0])
        elif truncated:
            raise InputError(f"{RESETS_TOO_SOON}: put ShapedReward inside the wrapper that resets")
        else:
            after = before  # a wrapper such as Autoreset has only reset the env
        return observation, float(reward) + (before - after), terminated, truncated, info

    def action_masks(self) -> np.ndarray:
        return self.env.get_wrapper_attr("action_masks")()


class ShapedVectorEnv(VectorWrapper):
    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        super().__init__(env)
        inner = env.unwrapped
        self._potentials = Potentials(inner, "call")
        self.autoreset_mode = getattr(inner, "autoreset_mode", AutoresetMode.NEXT_STEP)
        self._will_reset = np.zeros(self.num_envs, bool)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        mask = (options or {}).get("reset_mask", True)  # Gymnasium's vector envs take it out
        first = self.env.reset(seed=seed, options=options)
        self._will_reset = self._will_reset & ~np.asarray(mask)
        self._potentials.begin()
        return first

    def step(self, actions: Any) -> Any:
        observation, rewards, terminated, truncated, infos = self.env.step(actions)
        ended = terminated | truncated
        restarted = ended & (self.autoreset_mode == AutoresetMode.SAME_STEP)
        fall = self._potentials.fall(terminated, restarted)
        # A step that only resets earns nothing.
        fall[self._will_reset] = 0
        self._will_reset = ended & ~restarted
        return observation, rewards + fall, terminated, truncated, infos

    def action_masks(self) -> np.ndarray:
        inner: Any = self.unwrapped
        return (
            inner.action_masks()
            if hasattr(inner, "batch")
            else np.stack(inner.call("action_masks"))
        )
