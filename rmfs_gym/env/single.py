"""The Gymnasium environment."""

import copy
import operator
import weakref
from array import array
from collections.abc import Mapping
from typing import Any, Self

import gymnasium as gym
import numpy as np
from numpy import empty, zeros

from rmfs_gym.env.briefing import Briefing
from rmfs_gym.env.config import (
    FLOAT32,
    INT8,
    Config,
    Observation,
    checked_seed,
    fresh_seed,
    warn_if_hidden,
)
from rmfs_gym.env.cost_to_come import cost_to_come
from rmfs_gym.env.export.recorder import Recorder
from rmfs_gym.env.export.schedule import schedule_of
from rmfs_gym.env.export.snapshot import snapshot_of
from rmfs_gym.env.info import Info
from rmfs_gym.env.migration import up_to_date
from rmfs_gym.env.observation.additions import Additions
from rmfs_gym.env.observation.features import ContextFeature
from rmfs_gym.env.observation.spaces import Spaces
from rmfs_gym.env.seeding import begin_episode, redraw_future
from rmfs_gym.env.transition import ENDED, LOOK, WAS_ILLEGAL, quick_step, write_mask
from rmfs_gym.env.view import StateView
from rmfs_gym.errors import InputError, brief
from rmfs_gym.keywords.given_instance import from_instance
from rmfs_gym.sim.build import new_sim
from rmfs_gym.sim.figures import figures_of
from rmfs_gym.sim.instances.random import following_seed
from rmfs_gym.sim.instances.readout import instance_of
from rmfs_gym.sim.state import Sim
from rmfs_gym.warehouse.constants import Constants
from rmfs_gym.warehouse.floors.floor import ONE_WAY
from rmfs_gym.warehouse.instance import Instance

CONTEXT_SIZE = len(ContextFeature)
# What an episode never changes, so that copies share it.
FIXED = ("_config", "_own_config", "observation_space", "spec", "_shapes", "_spaces", "_additions")
# What a copy makes anew.
TRANSIENT = ("_recorder", "_screen", "_clock", "_reference", "latest_info")
# Reset options that other libraries pass for themselves: PettingZoo's tests, and Minari.
FOREIGN_OPTIONS = ("options", "minari_autoseed")


class RMFSEnv(gym.Env[Observation, Any]):
    """A robot is free: which open task does it take? See docs/environments.md.

    The action is a row of `observation["tasks"]`, or the last one, wait. The reward is minus the
    cost added, in euros. The episode ends when every line is picked and every pod is stored.
    """

    observation_space: Any
    warns_of_hidden_tasks = True  # once, after an episode whose table was too small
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
    def from_config(cls, config: Config) -> Self:
        """:meta private:"""
        env = cls.__new__(cls)
        env._configure(config)
        return env

    def _configure(self, config: Config) -> None:
        self._make_spaces(config)
        self._config = self._own_config = self._spaces.configs[0]
        self._sim = self._own_sim = new_sim(*self._config)
        self._strict = config.rules.strict
        self._constant_overrides = {}
        self._seed: int | None = None
        self._running = self._follows_seeds = False
        self._actions = array("i")
        self._forks: list[tuple[int, int]] = []  # after how many actions, and with which seed
        self._clock, self._time = self._sim.watch("manager", "now"), 0.0
        self._recorder: Recorder | None = None
        self._briefing: Briefing | None = None
        self._screen: Any = None
        self._reference = weakref.ref(self)
        self.latest_info: Info | None = None

    def _make_spaces(self, config: Config) -> None:
        spaces = self._spaces = Spaces([config])
        self.observation_space, self.action_space = spaces.observation, spaces.action_space()
        self._wait_action, self._action_count = spaces.rows, spaces.actions
        self._shapes: tuple[Any, Any] = spaces.tables["tasks"].shape, spaces.tables["robots"].shape
        self._additions = Additions(spaces) if spaces.has_extras or spaces.entities else None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Draw an instance from `seed`, or play `options["instance"]` for this one episode."""
        seed = None if seed is None else checked_seed(seed)
        self._use_instance(options or {})
        super().reset(seed=seed)
        if seed is None and not self._follows_seeds:
            seed = fresh_seed(self.np_random)
        elif seed is None:
            seed = following_seed(self._sim.random, self._seed or 0)
        self._running = False  # a user's demand may raise
        begin_episode(self._sim, self._config.scenario, seed)
        self._seed = seed
        self._running = self._follows_seeds = True
        self._actions, self._forks = array("i"), []
        self._recorder = self._briefing = None
        self._clock = self._sim.watch("manager", "now")
        observation, _, _, _, info = self._step(0)
        # The first step is charged for the time before the first decision.
        self._time = info["elapsed"] = 0.0
        return observation, info

    @property
    def np_random(self) -> np.random.Generator:
        """It gives the seed of a first episode without one, and of the next after an assignment."""
        return super().np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._np_random, self._np_random_seed, self._follows_seeds = generator, -1, False

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Take a row of the table, or wait, and run to the next decision."""
        if not self._running:
            self._require_episode()
            raise gym.error.ResetNeeded("the episode has ended: call reset() before step()")
        try:
            index = operator.index(action)
        except TypeError:
            index = -1
        if not 0 <= index < self._action_count:
            last = self._action_count - 1
            raise InputError(f"an action is a whole number from 0 to {last}, not {brief(action)}")
        if self._strict and not self.action_masks()[index]:
            raise InputError(f"action {index} is illegal now: choose where action_mask is 1")
        return self._step(index)

    def _step(self, action: int) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        tasks, robots = empty(self._shapes[0], FLOAT32), zeros(self._shapes[1], FLOAT32)
        context, mask = zeros(CONTEXT_SIZE, FLOAT32), zeros(self._wait_action + 1, INT8)
        reward, outcome = quick_step()(self._sim, action, tasks, robots, context, mask)
        observation: Any = {
            "tasks": tasks,
            "robots": robots,
            "context": context,
            "action_mask": mask,
        }
        if action == LOOK:
            return observation, 0.0, False, False, {}
        if self._additions:
            observation = self._additions.finish(self._sim, observation)
        before, self._time = self._time, self._clock.item()
        info = self.latest_info = Info()
        info["illegal_action"], info["elapsed"] = outcome >= WAS_ILLEGAL, self._time - before
        info.env = self._reference
        self._actions.append(action)
        if outcome & ENDED:
            self._running = False
            info.update(figures_of(self._sim))
            if self.warns_of_hidden_tasks and warn_if_hidden(info["hidden_share"], len(tasks)):
                self.warns_of_hidden_tasks = False
        if self.render_mode == "human":
            self.render()
        return observation, reward, not self._running, False, info

    def action_masks(self) -> np.ndarray:
        """Which actions are legal now, as booleans."""
        self._require_episode()
        mask = np.zeros(self._action_count, bool)
        write_mask(self._sim, mask)
        return mask

    def features(self) -> Observation:
        """The current decision as a dict of arrays, also where `observation` is flat."""
        self._require_episode()
        observation = self._step(LOOK)[0]
        return self._additions.add(self._sim, observation) if self._additions else observation

    @property
    def view(self) -> StateView:
        """A read-only view of the state, for planners. It stays current as the episode goes on."""
        return StateView(self)

    @property
    def instance(self) -> Instance:
        """The instance of the current episode."""
        self._require_episode()
        return instance_of(self._sim, self._config.scenario)

    @property
    def actions(self) -> list[int]:
        """The actions of this episode so far, as they were given."""
        return self._actions[1:].tolist()

    @property
    def is_running(self) -> bool:
        """Whether an episode has begun and not ended."""
        return self._running

    def figures(self) -> dict[str, float]:
        """The episode's figures so far. The last step's `info` has the same."""
        return figures_of(self.simulation()[0])

    def fork(self, seed: int | None = None) -> Self:
        """A copy in mid-episode. With a seed, all that a dispatcher cannot know yet is drawn anew:
        orders to come, pick times, failures and random storage."""
        self._require_episode()
        twin = copy.deepcopy(self)
        if seed is not None:
            twin._forks.append((len(twin._actions), checked_seed(seed)))
            redraw_future(twin._sim, twin._config.scenario, checked_seed(seed))
        return twin

    def schedule(self, policy: str | None = None, decisions: bool = False) -> dict[str, Any]:
        """The episode so far, in the format of a schedule file.

        It can carry a label for the `policy`, and the `decisions` with all their choices.
        """
        self._require_episode()
        recorder = self._replay(Recorder(self._config, decisions=True) if decisions else None)
        return schedule_of(recorder, policy)

    def briefing(self) -> Briefing:
        """What the built-in policies are handed: the compiled state without the hidden draws."""
        if self._briefing is None:
            self._require_episode()
            self._briefing = Briefing(self._seed or 0)
            self._briefing.show(self._sim)
        return self._briefing

    def simulation(self, needs_episode: bool = True) -> tuple[Sim, Config]:
        """The compiled state, hidden draws included, for searches with hindsight. Its layout may
        change in any release."""
        if needs_episode:
            self._require_episode()
        return self._sim, self._config

    def render(self) -> Any:
        """The present moment as an array of pixels, or in a window, by `render_mode`."""
        if self.render_mode is None:
            gym.logger.warn("render() needs gym.make(..., render_mode='rgb_array') or 'human'")
            return None
        self._require_episode()
        from rmfs_gym.pictures.screen import Screen

        scenario, rules = self._config
        self._screen = self._screen or Screen(self.metadata["render_fps"])
        snapshot = snapshot_of(self._replay())
        title = f"{self._config.describe()}; seed {self._seed}"
        size = (scenario.constants.robot_size or 0) / scenario.constants.cell_size
        frame = self._screen.draw(
            scenario.floor, rules.lanes == ONE_WAY, snapshot, title, robot_size=size
        )
        return self._screen.show(frame) if self.render_mode == "human" else frame

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._screen:
            self._screen.close()
        self._screen = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | dict.fromkeys(TRANSIENT)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, latest_info=None, _reference=weakref.ref(self))
        if "_forks" not in state:
            self._play_again(state)
        elif self._own_sim.is_outdated:
            self._make_spaces(self._own_config)
            own, is_own = up_to_date(self._own_sim, self._own_config), self._sim is self._own_sim
            self._own_sim, self._sim = own, own if is_own else up_to_date(self._sim, self._config)
        if self._briefing:
            self._briefing.show(self._sim)
        self._clock = self._sim.watch("manager", "now")

    def _play_again(self, state: dict[str, Any]) -> None:
        """A pickle of release 0.1.0 holds a state too unlike today's, but also its actions."""
        self._configure(state["_own_config"])
        self._constant_overrides = state["_constant_overrides"]
        if state["_seed"] is None:
            return
        if state["_config"] is not state["_own_config"]:
            self._sim, self._config = new_sim(*state["_config"]), state["_config"]
        begin_episode(self._sim, self._config.scenario, state["_seed"])
        self._seed, self._running, self._follows_seeds = state["_seed"], True, True
        self._clock = self._sim.watch("manager", "now")
        for action in state["_actions"]:
            self._step(action)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Copies what an episode changes, and shares the rest."""
        twin = memo[id(self)] = object.__new__(type(self))
        state = self.__getstate__()
        twin.__setstate__(
            {k: v if k in FIXED else copy.deepcopy(v, memo) for k, v in state.items()}
        )
        return twin

    def cost_to_come(self) -> float:
        """The estimate that `ShapedReward` shapes with. It knows the orders to come.

        :meta private:
        """
        return cost_to_come(self.simulation()[0])

    def _require_episode(self) -> None:
        if self._seed is None:
            raise gym.error.ResetNeeded("there is no episode yet: call reset() first")

    def _replay(self, recorder: Recorder | None = None) -> Recorder:
        """The actions are played again to record them, so plain stepping never pays for that."""
        if recorder is None:
            recorder = self._recorder = self._recorder or Recorder(self._config)
        recorder.catch_up(self._sim, self._actions, self._forks)
        return recorder

    def _use_instance(self, options: Mapping[str, Any]) -> None:
        if unknown := set(options) - {"instance", *FOREIGN_OPTIONS}:
            raise InputError(f"unknown reset option {brief(unknown.pop())}: use 'instance'")
        if options.get("instance") is None:
            self._sim, self._config = self._own_sim, self._own_config
            return
        given = {"instance": options["instance"], **self._constant_overrides}
        scenario = from_instance(given, self._own_config.scenario.recipe)
        if scenario.robots > self._own_config.scenario.robots:
            raise InputError(
                f"the instance has {scenario.robots} robots, but this env's observation holds "
                f"{self._own_config.scenario.robots}: use gym.make(..., instance=...) instead"
            )
        if self._spaces.entities:
            self._spaces.entities.check_stations(scenario)
        config = Config.planned(scenario, self._own_config.rules)
        self._sim, self._config = new_sim(*config), config
