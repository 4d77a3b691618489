"""Many simulations behind one compiled call. The vector envs are thin faces of this."""

from collections.abc import Sequence
from functools import cache, partial
from operator import itemgetter
from typing import Any, NamedTuple

import numba
import numpy as np

from rmfs_gym.compiled.arena import side_by_side
from rmfs_gym.compiled.compiler import unchecked
from rmfs_gym.env.batch.member import Member
from rmfs_gym.env.batch.reuse import ReusedArrays
from rmfs_gym.env.batch.stepping import (
    SKIP,
    UNSTARTED,
    BatchState,
    first_refused,
    step_members,
    write_costs_to_come,
    write_entities,
    write_masks,
)
from rmfs_gym.env.batch.thread_pool import ThreadPool
from rmfs_gym.env.config import (
    FLOAT32,
    Config,
    Observation,
    checked_seed,
    fresh_seed,
    warn_if_hidden,
)
from rmfs_gym.env.cost_to_come import cost_to_come
from rmfs_gym.env.migration import up_to_date
from rmfs_gym.env.observation.spaces import DAY, EXTRAS, Spaces
from rmfs_gym.env.seeding import begin_episode
from rmfs_gym.env.transition import LOOK
from rmfs_gym.errors import InputError, whole_number
from rmfs_gym.sim.build import new_sim
from rmfs_gym.sim.instances.demand import load_episode
from rmfs_gym.sim.instances.random import following_seed
from rmfs_gym.sim.routing.paths import measure_all
from rmfs_gym.workers import usable_cores

PER_MEMBER = ("episodes", "actions", "rewards", "elapsed", "terminated", "truncated", "illegal")
# What a copy of a batch takes over. The rest holds addresses or threads, and is made anew.
KEPT = ("envs", "same_step", "endings", "_threads", "_copy", "_follows_seeds", "_has_warned")
CORE_OF = itemgetter("tasks", "robots", "context", "action_mask")
EXTRAS_OF, DAY_OF = itemgetter(*EXTRAS), itemgetter(*DAY)


class Ending(NamedTuple):
    """What would be lost of an episode when the next one starts within the same step."""

    observation: Any
    steps: int
    cost_to_come: float


class Transition(NamedTuple):
    observation: Any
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
        self.same_step, self._threads, self._copy = (
            same_step,
            whole_number("threads", threads, 1),
            copy,
        )
        # Equal members start as copies of one simulation, and so share its constants.
        sim_of = cache(lambda config: new_sim(*config))
        self.envs = [Member(sim_of(config), config) for config in Spaces(configs).configs]
        self.endings: dict[int, Ending] = {}  # of the latest step, if `same_step`
        self._follows_seeds = self._has_warned = False
        self._assemble()
        self.state.episodes["step_limit"] = step_limits
        self.state.episodes["strict"] = [config.rules.strict for config in configs]

    def _assemble(self) -> None:
        spaces = self._spaces = Spaces([env.config for env in self.envs])
        self.size, self.wait_action = len(self.envs), spaces.rows
        self.observation_space, self.action_space = spaces.observation, spaces.action_space()
        self._pods = max(env.config.scenario.pods for env in self.envs)
        self._has_demand = any(env.config.scenario.demand for env in self.envs)
        sims = side_by_side(
            [up_to_date(env.sim, env.config) for env in self.envs], self._threads == 1
        )
        for env, sim in zip(self.envs, sims, strict=True):
            env.sim = sim
        self.state = BatchState(
            sims=sims, figures=self.size, **dict.fromkeys(PER_MEMBER, self.size)
        )
        self._make_buffers()
        # Threads may read the shared table of empty distances, but must not fill it.
        if self._threads > 1 and not all(measure_all(sim.traffic) for sim in sims):
            raise InputError(
                "this drawn floor has so many pods that distances are measured on demand: "
                "use threads=1"
            )
        threads = 1 if numba.config.DISABLE_JIT else min(self._threads, usable_cores(), self.size)
        self._pool = ThreadPool(self.state, threads) if threads > 1 else None
        self._first_refused = unchecked(first_refused, BatchState, 0)
        self._step_members = (
            self._pool.step
            if self._pool
            else partial(
                unchecked(step_members, BatchState, self._outputs(self._blank())), self.state
            )
        )

    def _make_buffers(self) -> None:
        """The tables under a flat observation are never handed out, so they are always reused."""
        spaces = self._spaces
        tables = [(name, (self.size, *s.shape), s.dtype) for name, s in spaces.tables.items()]  # type: ignore[misc]
        shown = (
            [("flat", (self.size, *spaces.observation.shape), FLOAT32)]
            if spaces.is_flat
            else tables
        )
        hidden = tables if spaces.is_flat else []
        self._fresh, reused = (shown, hidden) if self._copy else ([], shown + hidden)
        self._buffers = {name: np.zeros(shape, kind) for name, shape, kind in reused}
        self.state.settings.reuses_outputs = bool(reused)
        self._reused = (
            None if self._copy else ReusedArrays({name: self._buffers[name] for name, *_ in shown})
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in KEPT} | {"episodes": self.state.episodes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: state[name] for name in KEPT})
        self._assemble()
        self.state.episodes[:] = state["episodes"]

    def reset(
        self,
        seeds: Sequence[int | None],
        generator: np.random.Generator,
        mask: np.ndarray | None = None,
    ) -> Any:
        """Of all members, or those in `mask`. One without a seed goes on to its next episode."""
        if len(seeds) != self.size:
            raise InputError(f"there are {self.size} envs but {len(seeds)} seeds")
        seeds = [seed if seed is None else checked_seed(seed) for seed in seeds]
        if mask is not None and not mask.all():
            self.envs[0].simulation()
        chosen = np.arange(self.size) if mask is None else np.flatnonzero(mask)
        for index in chosen.tolist():
            env, seed = self.envs[index], seeds[index]
            if seed is None:
                seed = _next_seed(env) if self._follows_seeds else fresh_seed(generator)
            begin_episode(env.sim, env.config.scenario, seed)
            env.has_episode = True
        self._follows_seeds, self.endings = True, {}
        episodes, actions = self.state.episodes, self.state.actions
        episodes["steps"][chosen], episodes["is_over"][chosen] = UNSTARTED, False
        actions[:] = LOOK
        actions[chosen] = 0
        return self._advance(self._blank())

    def forget_seeds(self) -> None:
        """The next `reset` draws from its generator."""
        self._follows_seeds = False

    def step(self, actions: Any) -> Transition:
        self._take(actions)
        self._load_demand()
        state, parts = self.state, self._blank()
        observation = self._advance(parts)
        terminated, truncated = state.terminated.copy(), state.truncated.copy()
        ended = (terminated | truncated).nonzero()[0].tolist()
        outcome = (
            state.rewards.copy(),
            terminated,
            truncated,
            state.illegal.copy(),
            state.elapsed.copy(),
        )
        if ended and not self._has_warned:
            hidden_share = float(state.figures["hidden_share"].max())
            self._has_warned = warn_if_hidden(hidden_share, self.wait_action)
        if self.same_step:
            observation = self._restart(ended, observation, parts)
        return Transition(observation, *outcome, ended)

    def masks(self) -> np.ndarray:
        self.envs[0].simulation()
        masks = np.zeros((self.size, self._spaces.actions), bool)
        write_masks(self.state, masks)
        return masks

    def costs_to_come(self) -> np.ndarray:
        self.envs[0].simulation()
        costs = np.zeros(self.size)
        write_costs_to_come(self.state, costs)
        return costs

    def close(self) -> None:
        if self._pool:
            self._pool.close()

    def _take(self, actions: Any) -> None:
        self.envs[0].simulation()
        actions = np.asarray(actions)
        if actions.shape != (self.size,) or actions.dtype.kind not in "iu":
            raise InputError(
                f"actions must be {self.size} whole numbers, not {actions.dtype} of shape "
                f"{actions.shape}"
            )
        self.state.actions[:] = actions
        if (member := self._first_refused(self.state, self._spaces.actions)) >= 0:
            raise InputError(
                f"env {member} cannot take action {actions[member]}: choose from 0 to "
                f"{self._spaces.actions - 1}, where action_mask is 1"
            )

    def _load_demand(self) -> None:
        """For the members that compiled code is about to reset."""
        if self._has_demand:
            for index in np.flatnonzero(self.state.episodes["is_over"]).tolist():
                env = self.envs[index]
                if env.config.scenario.demand:
                    load_episode(env.sim, env.config.scenario.demand, _next_seed(env))

    def _blank(self) -> Observation:
        return {name: np.empty(shape, kind) for name, shape, kind in self._fresh} | self._buffers

    def _outputs(self, parts: Observation) -> tuple[Any, ...]:
        extras = EXTRAS_OF(parts) if self._spaces.has_extras else None
        day = DAY_OF(parts) if self._spaces.has_day else None
        return *CORE_OF(parts), extras, day, parts.get("flat")

    def _advance(self, parts: Observation) -> Any:
        """Step into these arrays. Returns the whole observation, as the user gets it."""
        self._step_members(self._outputs(parts))
        observation = self._reused.views() if self._reused else dict(parts)
        if self._spaces.entities:
            write = partial(write_entities, self.state)
            observation |= self._spaces.entities.observe_many(self.size, self._pods, write)
        return observation["flat"] if self._spaces.is_flat else observation

    def _restart(self, ended: list[int], observation: Any, parts: Observation) -> Any:
        state = self.state
        self.endings = {
            index: Ending(
                _copy_of(observation, index),
                int(state.episodes[index]["steps"]),
                0.0 if state.terminated[index] else cost_to_come(self.envs[index].sim),
            )
            for index in ended
        }
        if not ended:
            return observation
        state.actions[:] = SKIP
        state.actions[ended] = 0
        self._load_demand()
        return self._advance(parts)


def _next_seed(env: Member) -> int:
    return following_seed(env.sim.random, int(env.sim.future.seed))


def _copy_of(observations: Any, index: int) -> Any:
    if isinstance(observations, dict):
        return {name: part[index].copy() for name, part in observations.items()}
    return observations[index].copy()
