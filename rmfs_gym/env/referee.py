"""Stands between an env and a policy's own wrappers, which must not change the problem."""

from time import perf_counter
from typing import Any

import gymnasium as gym

from rmfs_gym.env.policy import env_of
from rmfs_gym.errors import RunError


class Referee(gym.Wrapper[Any, Any, Any, Any]):
    """Keeps the true `info` and the env's own time, and sees that one episode is played."""

    def __init__(self, env: gym.Env[Any, Any], label: str, seed: int) -> None:
        super().__init__(env)
        self._label, self._seed = label, seed
        self._episode: tuple[int, int] | None = None
        self.last_info: dict[str, Any] = {}
        self.illegal_actions = 0
        self.env_seconds = 0.0

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        if seed != self._seed or (options or {}).get("instance") is not None:
            raise foul(self._label, self._seed)
        began = perf_counter()
        first = self.env.reset(seed=seed, options=options)
        self._episode, self.illegal_actions = episode_key(self.env), 0
        self.env_seconds += perf_counter() - began
        return first

    def step(self, action: Any) -> Any:
        began = perf_counter()
        self.check(self)
        transition = self.env.step(action)
        self.last_info = dict(transition[-1])
        self.illegal_actions += self.last_info.get("illegal_action", False)
        self.env_seconds += perf_counter() - began
        return transition

    def check(self, outermost: gym.Env[Any, Any]) -> None:
        if outermost.unwrapped is not self.unwrapped or self._episode != episode_key(self.env):
            raise foul(self._label, self._seed)

    def __getattr__(self, name: str) -> Any:
        """A wrapper may use `view` or `action_masks` of the env right beneath it."""
        if name == "env" or name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.env, name)


def foul(label: str, seed: int) -> RunError:
    return RunError(
        f"{label} did not play the instance of seed {seed}: it or its wrappers chose another. "
        "Give all policies an instance with instance=, or with your own id"
    )


def episode_key(env: gym.Env[Any, Any]) -> tuple[int, int]:
    """Stays the same as long as one env plays the same instance with the same luck."""
    sim, config = env_of(env).simulation(needs_episode=False)
    return int(sim.future.seed), id(config.scenario)
