"""The environment as a PettingZoo AEC env, with a robot as each agent."""

from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv

from rmfs_gym.env.config import Observation
from rmfs_gym.env.single import RMFSEnv
from rmfs_gym.errors import InputError, whole_number

# PettingZoo wants the mask beside the observation proper, which must be a single array.
# These come first in it, then any other keys in the order of the alphabet.
FIRST_PARTS = ("tasks", "robots", "context")


class RMFSAECEnv(AECEnv[str, Observation, Any]):
    """Robots act in the order in which they fall free, and all share the reward.

    A robot chooses where its pod is stored, and an order decision goes to the one that acted last.
    """

    metadata = {**RMFSEnv.metadata, "name": "rmfs_v0", "is_parallelizable": False}  # noqa: RUF012

    def __init__(self, max_episode_steps: int | None = None, **keywords: Any) -> None:
        super().__init__()
        self._step_limit = max_episode_steps
        if max_episode_steps is not None:
            self._step_limit = whole_number("max_episode_steps", max_episode_steps, 1)
        self.env = RMFSEnv(**keywords)
        self.render_mode = self.env.render_mode
        robots = self.env.simulation(needs_episode=False)[1].scenario.robots
        self.possible_agents = [f"robot_{index}" for index in range(robots)]
        flat = whole = self.env.observation_space
        actions = int(self.env.action_space.n)  # type: ignore[attr-defined]
        if isinstance(whole, spaces.Dict):
            self._parts = [*FIRST_PARTS, *sorted({*whole} - {*FIRST_PARTS, "action_mask"})]
            low = self._flat({name: flat[name].low for name in self._parts})
            flat = spaces.Box(low, self._flat({name: flat[name].high for name in self._parts}))
        mask = spaces.Box(0, 1, (actions,), np.int8)
        self.observation_spaces = {
            agent: spaces.Dict(observation=flat, action_mask=mask) for agent in self.possible_agents
        }
        self.action_spaces = {agent: spaces.Discrete(actions) for agent in self.possible_agents}

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        self._latest, _ = self.env.reset(seed=seed, options=options)
        self._steps = 0
        self.agents = self.possible_agents[: len(self.env.view.robots)]
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict.fromkeys(self.agents, False)
        self.infos: dict[str, dict[str, Any]] = {agent: {} for agent in self.agents}
        self.agent_selection = self.agents[self.env.view.robot or 0]

    def observe(self, agent: str) -> Observation:
        """Every robot sees the current decision, but only the one asked has legal actions."""
        mask = self.env.action_masks() & (agent == self.agent_selection)
        return {"observation": self._flat(self._latest), "action_mask": mask.astype(np.int8)}

    def step(self, action: Any) -> None:
        self.env.simulation()  # raises before the first reset
        if not self.agents:
            raise InputError("the episode has ended: call reset() before step()")
        agent = self.agent_selection
        if self.terminations[agent] or self.truncations[agent]:
            self._was_dead_step(action)
            return
        self._latest, reward, terminated, _, info = self.env.step(action)
        self._cumulative_rewards[agent] = 0.0
        self.rewards = dict.fromkeys(self.agents, reward)
        self._accumulate_rewards()
        self.infos[agent] = info = dict(info)
        self._steps += 1
        if terminated or self._steps == self._step_limit:
            self.terminations = dict.fromkeys(self.agents, terminated)
            self.truncations = dict.fromkeys(self.agents, not terminated)
            self.infos = {other: info | self.env.figures() for other in self.agents}
        elif (robot := self.env.view.robot) is not None:
            self.agent_selection = self.agents[robot]

    def _flat(self, parts: Any) -> np.ndarray:
        if isinstance(parts, np.ndarray):
            return parts
        return np.concatenate([parts[name].ravel() for name in self._parts], dtype=np.float32)

    def render(self) -> Any:
        return self.env.render()

    def close(self) -> None:
        self.env.close()
