"""What a policy is, and what the built-in ones have in common."""

from collections.abc import Mapping
from typing import Any, Protocol

import gymnasium as gym

from rmfs_gym.env.config import Observation
from rmfs_gym.env.single import RMFSEnv
from rmfs_gym.errors import InputError
from rmfs_gym.sim.state import Sim


class Policy(Protocol):
    """Anything with these two methods. An optional `rules` dict names the keywords it needs."""

    def reset(self, env: Any) -> None:
        """Called at the start of each episode, after `env.reset`."""

    def __call__(self, observation: Any) -> int:
        """The action for this observation."""


def env_for(policy: Any, env: gym.Env[Any, Any]) -> RMFSEnv:
    """The RMFS env under any wrappers, if it is played by the rules that the policy needs."""
    inner = getattr(env, "unwrapped", None)
    if not isinstance(inner, RMFSEnv):
        raise InputError(f"a policy plays one RMFS env from gym.make, not {type(env).__name__}")
    needed = getattr(policy, "rules", {})
    if any(getattr(inner.view.rules, name) != value for name, value in needed.items()):
        keywords = ", ".join(f"{name}={value!r}" for name, value in needed.items())
        raise InputError(
            f"this policy needs an env with {keywords}: use gym.make(..., **policy.rules)"
        )
    return inner


class SimPolicy:
    """A policy that reads the simulation's state."""

    rules: Mapping[str, Any] = {}
    _env: RMFSEnv | None = None
    _episode: object = None

    def reset(self, env: gym.Env[Any, Any]) -> None:
        self._env, self._episode = env_for(self, env), None

    def __call__(self, observation: Observation) -> int:
        env = self._env
        if env is None:
            raise InputError("call policy.reset(env) before asking the policy for an action")
        # Each episode has an action log of its own, so a plan never outlives its episode.
        if self._episode is not env._actions:
            env._require_episode()
            self._begin(env._sim)
            self._episode = env._actions
        if env._running:
            return self._act(env._sim)
        return env._wait_action

    def _begin(self, sim: Sim) -> None:
        """Prepare for an episode."""

    def _act(self, sim: Sim) -> int:
        raise NotImplementedError
