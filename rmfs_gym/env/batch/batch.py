"""Many simulations behind one compiled call. The vector envs are thin faces of this."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numba
import numpy as np
from gymnasium.error import ResetNeeded

from rmfs_gym.env.batch.members import (
    Members,
    first_refused,
    step_members,
    step_members_in_threads,
    write_masks,
)
from rmfs_gym.env.config import (
    BOOL,
    FLOAT32,
    INT8,
    Config,
    Observation,
    checked_seed,
    fresh_seed,
    make_spaces,
)
from rmfs_gym.errors import InputError, whole_number
from rmfs_gym.sim.build import new_sim, table_size
from rmfs_gym.sim.instances.random import following_seed
from rmfs_gym.sim.routing.paths import measure_all
from rmfs_gym.sim.start import start_episode

MAX_ENVS = 2**16

# Observations, rewards, which episodes ended, and which actions were illegal.
Transition: TypeAlias = tuple[Observation, np.ndarray, np.ndarray, np.ndarray]


class Batch:
    """Members may differ in size: the tables are then as large as the largest needs."""

    def __init__(self, configs: Sequence[Config], threads: int, same_step: bool) -> None:
        rows = max(table_size(*config) for config in set(configs))
        robots = max(config.scenario.robots for config in configs)
        self.size, self.wait_action = len(configs), rows
        self.observation_space, self.action_space = make_spaces(rows, robots)
        self.sims = [
            new_sim(scenario, replace(rules, max_tasks=rows)) for scenario, rules in configs
        ]
        self._shapes: dict[str, Any] = {
            name: (self.size, *(space.shape or ()))
            for name, space in self.observation_space.items()
        }
        self.members = Members(
            sims=self.sims,
            figures=self.size,
            final_robots=self._shapes["robots"],
            final_context=self._shapes["context"],
        )
        self.members.settings.same_step = same_step
        self._strict = any(config.rules.strict for config in configs)
        self._seeds_drawn = False
        self._threads = min(whole_number("threads", threads, 1), numba.config.NUMBA_NUM_THREADS)
        # Threads may read the shared table of empty distances, but must not fill it.
        if self._threads > 1 and not all(measure_all(sim.traffic) for sim in self.sims):
            raise InputError(
                "this drawn floor has so many pods that distances are measured on demand: "
                "use threads=1"
            )

    def reset(self, seeds: Sequence[int | None], generator: np.random.Generator) -> Observation:
        """A member without a seed goes on to the episode that follows its last."""
        if len(seeds) != self.size:
            raise InputError(f"there are {self.size} envs but {len(seeds)} seeds")
        for sim, seed in zip(
            self.sims, [s if s is None else checked_seed(s) for s in seeds], strict=True
        ):
            if seed is None and self._seeds_drawn:
                seed = following_seed(sim.random, int(sim.manager.seed))
            start_episode(sim, fresh_seed(generator) if seed is None else seed)
        self._seeds_drawn = True
        return self._advance(np.zeros(self.size, np.int64))[0]

    def step(self, actions: Any) -> Transition:
        self.require_episode()
        actions = np.asarray(actions)
        if actions.shape != (self.size,) or actions.dtype.kind not in "iu":
            raise InputError(
                f"actions must be {self.size} whole numbers, not {actions.dtype} of shape "
                f"{actions.shape}"
            )
        actions = actions.astype(np.int64)
        if (member := first_refused(self.members, actions, self._strict)) >= 0:
            raise InputError(
                f"env {member} cannot take action {actions[member]}: choose from 0 to "
                f"{self.wait_action}, where action_mask is 1"
            )
        return self._advance(actions)

    def masks(self) -> np.ndarray:
        self.require_episode()
        masks = np.zeros(self._shapes["action_mask"], bool)
        write_masks(self.members, masks)
        return masks

    def final_observation(self, member: int) -> Observation:
        """What the member saw as its latest episode ended, when it has reset in the same step."""
        mask = np.zeros(self.wait_action + 1, np.int8)
        mask[-1] = 1
        return {
            "tasks": np.zeros(self._shapes["tasks"][1:], np.float32),
            "robots": self.members.final_robots[member].copy(),
            "context": self.members.final_context[member].copy(),
            "action_mask": mask,
        }

    def require_episode(self) -> None:
        if not self._seeds_drawn:
            raise ResetNeeded("there is no episode yet: call reset() first")

    def _advance(self, actions: np.ndarray) -> Transition:
        shapes, size = self._shapes, self.size
        tasks = np.empty(shapes["tasks"], FLOAT32)
        robots = np.empty(shapes["robots"], FLOAT32)
        context = np.empty(shapes["context"], FLOAT32)
        mask = np.empty(shapes["action_mask"], INT8)
        rewards, ended, illegal = np.empty(size), np.empty(size, BOOL), np.empty(size, BOOL)
        outputs = tasks, robots, context, mask, rewards, ended, illegal
        if self._threads == 1:
            step_members(self.members, actions, *outputs)
        else:
            if numba.get_num_threads() != self._threads:
                numba.set_num_threads(self._threads)
            step_members_in_threads(self.members, actions, *outputs)
        observation = {"tasks": tasks, "robots": robots, "context": context, "action_mask": mask}
        return observation, rewards, ended, illegal
