"""Many simulations behind one compiled call. The vector envs are thin faces of this."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

import numba
import numpy as np

from rmfs_gym.compiled.arena import side_by_side
from rmfs_gym.compiled.compiler import unchecked
from rmfs_gym.env.batch.crew import Crew, usable_cores
from rmfs_gym.env.batch.member import Member
from rmfs_gym.env.batch.members import (
    SKIP,
    UNSTARTED,
    Members,
    Outputs,
    first_refused,
    step_members,
    write_costs_to_come,
    write_entities,
    write_masks,
)
from rmfs_gym.env.config import (
    Config,
    Observation,
    checked_seed,
    fresh_seed,
    make_spaces,
    warn_if_hidden,
)
from rmfs_gym.env.cost_to_come import cost_to_come
from rmfs_gym.env.observation.entities import Entities
from rmfs_gym.errors import InputError, whole_number
from rmfs_gym.sim.build import new_sim
from rmfs_gym.sim.instances.random import following_seed
from rmfs_gym.sim.routing.paths import measure_all
from rmfs_gym.sim.sizes import table_size
from rmfs_gym.sim.start import start_episode

EXTRAS = itemgetter("task_extras", "robot_extras", "context_extras")
PER_MEMBER = ("episodes", "actions", "rewards", "elapsed", "terminated", "truncated", "illegal")


class Ending(NamedTuple):
    """What would be lost of an episode when the next one starts within the same step."""

    observation: Observation
    steps: int
    cost_to_come: float


class Transition(NamedTuple):
    observation: Observation
    rewards: np.ndarray
    terminated: np.ndarray
    truncated: np.ndarray
    illegal: np.ndarray
    elapsed: np.ndarray
    ended: list[int]  # the members whose episode this step has ended


class Batch:
    """Members may differ in size: the tables are then as large as the largest needs.

    Without `copy`, every observation is the same read-only arrays.
    """

    def __init__(
        self,
        configs: Sequence[Config],
        threads: int,
        same_step: bool,
        step_limits: Sequence[int] | int = 0,
        copy: bool = True,
    ) -> None:
        rows = max(table_size(*config) for config in set(configs))
        robots = max(config.scenario.robots for config in configs)
        self.size, self.wait_action, self.same_step = len(configs), rows, same_step
        self._has_extras = any(config.has_extras for config in set(configs))
        self.observation_space, self.action_space = make_spaces(rows, robots, self._has_extras)
        self._layout = [
            (name, (self.size, *space.shape), space.dtype)
            for name, space in self.observation_space.items()
        ]
        padded = [c._replace(rules=replace(c.rules, max_tasks=rows)) for c in configs]
        self._entities, self._pods = None, max(config.scenario.pods for config in configs)
        if any(config.rules.observation == "entities" for config in configs):
            self._entities = Entities(padded)
            self.observation_space = self._entities.added_to(self.observation_space)
        self.envs = [Member(new_sim(*config), config) for config in padded]
        self.endings: dict[int, Ending] = {}  # of the latest step, if `same_step`
        self._threads, self._copy = whole_number("threads", threads, 1), copy
        self._follows_seeds = self._has_warned = False
        self._assemble()
        self.members.episodes["step_limit"] = step_limits
        self.members.episodes["strict"] = [config.rules.strict for config in configs]

    def _assemble(self) -> None:
        """Make all that holds addresses or threads, which no copy can take over."""
        sims = side_by_side([env.sim for env in self.envs])
        for env, sim in zip(self.envs, sims, strict=True):
            env.sim = sim
        self.members = Members(sims=sims, figures=self.size, **dict.fromkeys(PER_MEMBER, self.size))
        self.members.settings.reuses_outputs = not self._copy
        self._reused = (
            None if self._copy else {n: np.zeros(shape, kind) for n, shape, kind in self._layout}
        )
        self._read_only = self._reused and {n: _read_only(a) for n, a in self._reused.items()}
        # Threads may read the shared table of empty distances, but must not fill it.
        if self._threads > 1 and not all(measure_all(sim.traffic) for sim in sims):
            raise InputError(
                "this drawn floor has so many pods that distances are measured on demand: "
                "use threads=1"
            )
        threads = 1 if numba.config.DISABLE_JIT else min(self._threads, usable_cores(), self.size)
        self._crew = Crew(self.members, threads) if threads > 1 else None
        self._first_refused = unchecked(first_refused, Members)
        self._step_members = (
            self._crew.step
            if self._crew
            else partial(
                unchecked(step_members, Members, self._outputs(self._blank())), self.members
            )
        )

    def __getstate__(self) -> dict[str, Any]:
        assembled = ("members", "_reused", "_read_only", "_crew", "_first_refused", "_step_members")
        kept = {name: value for name, value in vars(self).items() if name not in assembled}
        return kept | {"episodes": self.members.episodes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._assemble()
        self.members.episodes[:] = vars(self).pop("episodes")

    def reset(self, seeds: Sequence[int | None], generator: np.random.Generator) -> Observation:
        """A member without a seed goes on to the episode that follows its last."""
        if len(seeds) != self.size:
            raise InputError(f"there are {self.size} envs but {len(seeds)} seeds")
        seeds = [seed if seed is None else checked_seed(seed) for seed in seeds]
        for env, seed in zip(self.envs, seeds, strict=True):
            if seed is None and self._follows_seeds:
                seed = following_seed(env.sim.random, int(env.sim.future.seed))
            start_episode(env.sim, fresh_seed(generator) if seed is None else seed)
            env.has_episode = True
        self._follows_seeds, self.endings = True, {}
        episodes = self.members.episodes
        episodes["steps"], episodes["is_over"], self.members.actions[:] = UNSTARTED, False, 0
        return self._advance(self._blank())

    def forget_seeds(self) -> None:
        """The next `reset` draws from its generator."""
        self._follows_seeds = False

    def step(self, actions: Any) -> Transition:
        self._take(actions)
        members, parts = self.members, self._blank()
        observation = self._advance(parts)
        terminated, truncated = members.terminated.copy(), members.truncated.copy()
        transition = Transition(
            observation,
            members.rewards.copy(),
            terminated,
            truncated,
            members.illegal.copy(),
            members.elapsed.copy(),
            (terminated | truncated).nonzero()[0].tolist(),
        )
        if transition.ended and not self._has_warned:
            hidden_share = float(members.figures["hidden_share"].max())
            self._has_warned = warn_if_hidden(hidden_share, self.wait_action)
        if self.same_step:
            self._restart(transition.ended, observation, parts)
        return transition

    def masks(self) -> np.ndarray:
        self.envs[0].simulation()
        masks = np.zeros((self.size, self.wait_action + 1), bool)
        write_masks(self.members, masks)
        return masks

    def costs_to_come(self) -> np.ndarray:
        self.envs[0].simulation()
        costs = np.zeros(self.size)
        write_costs_to_come(self.members, costs)
        return costs

    def close(self) -> None:
        if self._crew:
            self._crew.close()

    def _take(self, actions: Any) -> None:
        self.envs[0].simulation()
        actions = np.asarray(actions)
        if actions.shape != (self.size,) or actions.dtype.kind not in "iu":
            raise InputError(
                f"actions must be {self.size} whole numbers, not {actions.dtype} of shape "
                f"{actions.shape}"
            )
        self.members.actions[:] = actions
        if (member := self._first_refused(self.members)) >= 0:
            raise InputError(
                f"env {member} cannot take action {actions[member]}: choose from 0 to "
                f"{self.wait_action}, where action_mask is 1"
            )

    def _blank(self) -> Observation:
        return self._reused or {name: np.empty(shape, kind) for name, shape, kind in self._layout}

    def _outputs(self, parts: Observation) -> Outputs:
        extras = EXTRAS(parts) if self._has_extras else None
        return parts["tasks"], parts["robots"], parts["context"], parts["action_mask"], extras

    def _advance(self, parts: Observation) -> Observation:
        """Step into these arrays. Returns the whole observation, as the user gets it."""
        self._step_members(self._outputs(parts))
        observation = dict(self._read_only or parts)
        if self._entities:
            write = partial(write_entities, self.members)
            observation |= self._entities.observe_many(self.size, self._pods, write)
        return observation

    def _restart(self, ended: list[int], observation: Observation, parts: Observation) -> None:
        members = self.members
        self.endings = {
            index: Ending(
                {name: part[index].copy() for name, part in observation.items()},
                int(members.episodes[index]["steps"]),
                0.0 if members.terminated[index] else cost_to_come(self.envs[index].sim),
            )
            for index in ended
        }
        if ended:
            members.actions[:] = SKIP
            members.actions[ended] = 0
            observation |= self._advance(parts)


def _read_only(array: np.ndarray) -> np.ndarray:
    """Unused rows are cleared only once, so nobody else may write to them."""
    view = array.view()
    view.flags.writeable = False
    return view
