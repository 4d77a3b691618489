"""The `rollout` policy."""

import logging
from collections.abc import Mapping
from typing import Any

import gymnasium as gym

from rmfs_gym.agents.search.beam import best_plan
from rmfs_gym.agents.search.sampling import Sampler
from rmfs_gym.agents.search.walkers import EnvWalker, Walker, is_compiled, new_guide
from rmfs_gym.baselines.observed import checked_arrays, features_of
from rmfs_gym.env.briefing import Briefing
from rmfs_gym.env.config import Observation
from rmfs_gym.env.policy import OfflinePolicy, Policy, env_for
from rmfs_gym.env.single import RMFSEnv
from rmfs_gym.errors import InputError, brief, whole_number
from rmfs_gym.sim.codes import FINISHED
from rmfs_gym.sim.state import Sim

log = logging.getLogger(__name__)

BUDGET = 400


class Rollout:
    """Improves on `base` by playing it onwards in copies of the warehouse.

    It simulates `budget` steps for each decision. With `hindsight` the copies keep the episode's
    own hidden draws; without, those are drawn anew before any copy takes a step.
    """

    _env: RMFSEnv | None = None
    _episode: Briefing | None = None
    _has_warned = False

    def __init__(
        self, base: Policy, budget: int = BUDGET, hindsight: bool = False, seed: int = 0
    ) -> None:
        if not isinstance(hindsight, bool):
            raise InputError(f"hindsight must be true or false, not {brief(hindsight)}")
        is_offline = isinstance(base, OfflinePolicy) or getattr(base, "offline", False)
        if is_offline or isinstance(base, Rollout) or getattr(base, "wrappers", ()):
            raise InputError("the base of rollout must be an online policy for the plain env")
        self._base, self.offline = base, hindsight
        self.budget = whole_number("budget", budget, 1, 10**9)
        self.seed = whole_number("seed", seed, 0, 2**32 - 1)
        self.rules: Mapping[str, Any] = getattr(base, "rules", {})

    def reset(self, env: gym.Env[Any, Any]) -> None:
        self._env, self._episode = env_for(self, env), None
        self._base.reset(self._env)

    def __call__(self, observation: Observation) -> int:
        env = self._env
        if env is None:
            raise InputError("call policy.reset(env) before asking the policy for an action")
        checked_arrays(features_of(env)(observation))
        sim, config = env.simulation()
        if self._episode is not env.briefing():
            self._episode, self._guide = env.briefing(), new_guide(self._base, config)
            self._sampler: Sampler | None = None
            self._plan: list[int] = []  # from the episode's start
        if sim.manager.decision == FINISHED:
            return len(sim.rows)
        if not self.offline and _keeps_true_orders(sim):
            if not self._has_warned:
                log.warning("rollout cannot redraw fixed orders: its base plays until the last")
            self._has_warned = True
            return self._base(observation)
        action = (
            self._planned(env, observation)
            if self._can_plan(env)
            else self._sampled(env, observation)
        )
        if not is_compiled(self._base):
            self._base(observation)  # it sees every decision, to keep its own plan
        return action

    def _can_plan(self, env: RMFSEnv) -> bool:
        sim, config = env.simulation()
        is_noisy = (
            sim.model.pick_time_cv
            or sim.model.failure_interval
            or config.rules.storage_rule == "random"
        )
        return self.offline or not (is_noisy or sim.manager.released < len(sim.orders))

    def _planned(self, env: RMFSEnv, observation: Observation) -> int:
        """It plans again if the actions taken were not the plan's."""
        done = env.actions
        if len(done) >= len(self._plan) or done != self._plan[: len(done)]:
            root = self._root(env, observation)
            if not self.offline:
                root.redraw(self.seed)
            self._plan = [*done, *best_plan(root, self.budget, self.seed).actions.tolist()]
        return self._plan[len(done)]

    def _sampled(self, env: RMFSEnv, observation: Observation) -> int:
        root = self._root(env, observation)
        self._sampler = self._sampler or Sampler(root, self.budget, self.seed)
        return self._sampler.action(root)

    def _root(self, env: RMFSEnv, observation: Observation) -> Walker:
        if is_compiled(self._base):
            return Walker(self._guide, env, observation)
        return EnvWalker(self._guide, env, observation, self._base)


def _keeps_true_orders(sim: Sim) -> bool:
    """Whether a sampled future would hold the unreleased orders of an instance or a file."""
    is_fixed = len(sim.pool_starts) - 1 == len(sim.orders) or sim.generator.consecutive
    is_fixed = is_fixed and not sim.generator.has_demand
    return bool(is_fixed and sim.manager.released < len(sim.orders))
