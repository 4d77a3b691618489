"""The Gymnasium environment."""

import copy
import operator
from array import array
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import gymnasium as gym
import numpy as np

from rmfs_gym.env.config import (
    FLOAT32,
    INT8,
    Config,
    Observation,
    checked_seed,
    fresh_seed,
    make_spaces,
)
from rmfs_gym.env.export import Recorder
from rmfs_gym.env.observation.features import ContextFeature
from rmfs_gym.env.transition import ENDED, WAS_ILLEGAL, step, write_mask
from rmfs_gym.env.view import StateView
from rmfs_gym.errors import InputError, brief
from rmfs_gym.readers.keywords import make_scenario
from rmfs_gym.sim.build import instance_of, new_sim
from rmfs_gym.sim.figures import FIGURE_NAMES, FIGURES, write_figures
from rmfs_gym.sim.instances.random import following_seed
from rmfs_gym.sim.start import start_episode
from rmfs_gym.warehouse.constants import Constants
from rmfs_gym.warehouse.floors.floor import ONE_WAY
from rmfs_gym.warehouse.instance import Instance

CONTEXT_SIZE = len(ContextFeature)


class RMFSEnv(gym.Env[Observation, Any]):
    """A robot is free: which open task does it take? See docs/environments.md.

    The action is a row of `observation["tasks"]`, or the last one, wait. The reward is minus the
    cost added, in euros. The episode ends when every line is picked and every pod is stored.
    """

    observation_space: Any
    metadata = {"render_modes": ["human", "rgb_array"], "render_fps": 8}  # noqa: RUF012

    def __init__(self, render_mode: str | None = None, **keywords: Any) -> None:
        if render_mode is not None and render_mode not in self.metadata["render_modes"]:
            raise InputError(f"render_mode must be human or rgb_array, not {brief(render_mode)}")
        self.render_mode = render_mode
        self._configure(Config.of(keywords))
        self._constant_overrides = {
            name: keywords[name] for name in Constants.names() if keywords.get(name) is not None
        }

    @classmethod
    def _from_config(cls, config: Config) -> Self:
        env = cls.__new__(cls)
        env._configure(config)
        return env

    def _configure(self, config: Config) -> None:
        self._sim = self._own_sim = new_sim(*config)
        self._wait_action = rows = len(self._sim.rows)
        self._config = self._own_config = config._replace(
            rules=replace(config.rules, max_tasks=rows)
        )
        self.observation_space, self.action_space = make_spaces(rows, config.scenario.robots)
        self._shapes = self.observation_space["tasks"].shape, self.observation_space["robots"].shape
        self._strict = config.rules.strict
        self._constant_overrides = {}
        self._seed: int | None = None
        self._running = False
        self._actions = array("i")
        self._recorder: Recorder | None = None
        self._screen: Any = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Draw an instance from `seed`, or play `options["instance"]` for this one episode."""
        seed = None if seed is None else checked_seed(seed)
        self._use_instance(options or {})
        super().reset(seed=seed)
        if seed is None and self._seed is None:
            seed = fresh_seed(self.np_random)
        elif seed is None:
            seed = following_seed(self._sim.random, self._seed or 0)
        self._seed = seed
        start_episode(self._sim, seed)
        self._running, self._recorder = True, None
        self._actions = array("i")
        return self._step(0)[0], {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if not self._running:
            self._require_episode()
            raise gym.error.ResetNeeded("the episode has ended: call reset() before step()")
        try:
            index = operator.index(action)
        except TypeError:
            index = -1
        if not 0 <= index <= self._wait_action:
            raise InputError(
                f"an action is a whole number from 0 to {self._wait_action}, not {brief(action)}"
            )
        if self._strict and not self.action_masks()[index]:
            raise InputError(f"action {index} is illegal now: choose where action_mask is 1")
        return self._step(index)

    def _step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        tasks = np.zeros(self._shapes[0], FLOAT32)
        robots = np.zeros(self._shapes[1], FLOAT32)
        context = np.zeros(CONTEXT_SIZE, FLOAT32)
        mask = np.zeros(self._wait_action + 1, INT8)
        reward, outcome = step(self._sim, action, tasks, robots, context, mask)
        observation = {"tasks": tasks, "robots": robots, "context": context, "action_mask": mask}
        info: dict[str, Any] = {"illegal_action": outcome >= WAS_ILLEGAL}
        self._actions.append(action)
        if outcome & ENDED:
            self._running = False
            figures = np.zeros(1, FIGURES)
            write_figures(self._sim, figures[0])
            info.update(zip(FIGURE_NAMES, figures.tolist()[0], strict=True))
        if self.render_mode == "human":
            self.render()
        return observation, reward, not self._running, False, info

    def action_masks(self) -> np.ndarray:
        """Which actions are legal now, as booleans."""
        self._require_episode()
        mask = np.zeros(self._wait_action + 1, bool)
        write_mask(self._sim, mask)
        return mask

    @property
    def view(self) -> StateView:
        """A read-only view of the state, for planners. It stays current as the episode goes on."""
        return StateView(self)

    @property
    def instance(self) -> Instance:
        """The instance of the current episode."""
        self._require_episode()
        return instance_of(self._sim, self._config.scenario)

    def schedule(self) -> dict[str, Any]:
        """The finished episode in the format of a schedule file."""
        self._require_episode()
        if self._running:
            raise InputError("a schedule needs a finished episode: step until it terminates")
        return self._replay().schedule()

    def render(self) -> Any:
        if self.render_mode is None:
            gym.logger.warn("render() needs gym.make(..., render_mode='rgb_array') or 'human'")
            return None
        self._require_episode()
        from rmfs_gym.pictures.screen import Screen

        scenario, rules = self._config
        self._screen = self._screen or Screen(self.metadata["render_fps"])
        frame = self._screen.draw(scenario.floor, rules.lanes == ONE_WAY, self._replay().snapshot())
        return self._screen.show(frame) if self.render_mode == "human" else frame

    def close(self) -> None:
        if self._screen:
            self._screen.close()
        self._screen = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_recorder": None, "_screen": None}

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Copies what an episode changes, and shares the rest."""
        twin = memo[id(self)] = copy.copy(self)
        for name, value in self.__getstate__().items():
            if name not in ("_config", "_own_config", "observation_space", "spec"):
                setattr(twin, name, copy.deepcopy(value, memo))
        return twin

    def _require_episode(self) -> None:
        if self._seed is None:
            raise gym.error.ResetNeeded("there is no episode yet: call reset() first")

    def _replay(self) -> Recorder:
        """Tracks come from playing the actions again, so plain stepping never pays for them."""
        self._recorder = self._recorder or Recorder(self._config)
        self._recorder.catch_up(self._sim, self._actions)
        return self._recorder

    def _use_instance(self, options: Mapping[str, Any]) -> None:
        # PettingZoo's api_test passes an option named "options".
        if unknown := set(options) - {"instance", "options"}:
            raise InputError(f"unknown reset option {brief(unknown.pop())}: use 'instance'")
        if options.get("instance") is None:
            self._sim, self._config = self._own_sim, self._own_config
            return
        scenario = make_scenario({"instance": options["instance"], **self._constant_overrides})
        if scenario.robots > self._own_config.scenario.robots:
            raise InputError(
                f"the instance has {scenario.robots} robots, but this env's observation holds "
                f"{self._own_config.scenario.robots}: use gym.make(..., instance=...) instead"
            )
        config = self._own_config._replace(scenario=scenario)
        self._sim, self._config = new_sim(*config), config
