"""A walker is a copy of the warehouse, with the base policy to play it onwards."""

import copy
from typing import Any, Self

import numpy as np

from rmfs_gym.agents.network.scorer import Scorer
from rmfs_gym.agents.play import ObservationBuffers, advance
from rmfs_gym.agents.search.heuristic import estimate_cost
from rmfs_gym.agents.search.walk import STEP, TRAIL_STEPS, Guide, has_arrived, pick, rank, walk
from rmfs_gym.agents.trained import TrainedPolicy
from rmfs_gym.baselines.observed import features_of
from rmfs_gym.baselines.priority import Priority, Rule
from rmfs_gym.compiled.bundle import Array, restore
from rmfs_gym.env.config import Config, Observation
from rmfs_gym.env.policy import Policy
from rmfs_gym.env.seeding import redraw_future
from rmfs_gym.env.single import RMFSEnv
from rmfs_gym.sim.sizes import table_size

# More lines than any episode has: a walk to these goes to the end.
ALL_LINES = 2**40
# How far another base's own action is put ahead of the best by `priority`.
OWN_LEAD = 0.1


def is_compiled(base: Policy) -> bool:
    return type(base) in (TrainedPolicy, Priority)


def new_guide(base: Policy, config: Config) -> Guide:
    rows = table_size(*config)
    is_network = type(base) is TrainedPolicy
    scorer = Scorer.of(base.heads, rows) if is_network else Scorer.blank(1, rows)  # type: ignore[attr-defined]
    priority = base if isinstance(base, Priority) else Priority()
    weights = priority.weights_for(config.scenario, config.rules)
    rule = Rule.of(rows, config.rules.pod_rule, weights)
    return Guide(scorer=scorer, rule=rule, trail=TRAIL_STEPS)


class Walker:
    """For a network or `priority`, which play in compiled code."""

    def __init__(self, guide: Guide, env: RMFSEnv, observation: Observation) -> None:
        sim, config = env.simulation()
        self.guide, self.sim, self._scenario = guide, copy.deepcopy(sim), config.scenario
        self._buffers = ObservationBuffers.of(sim, config)
        self._buffers.fill(features_of(env)(observation))

    def twin(self) -> Self:
        return copy.deepcopy(self, {id(shared): shared for shared in (self.guide, self._scenario)})

    def become(self, other: Self) -> None:
        restore(self.sim, other.sim)
        restore(self._buffers, other._buffers)

    def redraw(self, seed: int) -> None:
        redraw_future(self.sim, self._scenario, seed)

    def estimate(self) -> float:
        return estimate_cost(self.sim)

    def choices(self) -> tuple[Array, Array]:
        """The actions, best first, and how far each scores behind the best."""
        scorer, count = self.guide.scorer, self._rank()
        order = np.argsort(-scorer.scores[:count], kind="stable")
        return scorer.actions[order], scorer.scores[order[0]] - scorer.scores[order]

    def take(self, action: int) -> None:
        advance(self.sim, self._buffers, action)

    def walk(self, lines: int, temperature: float = 0.0) -> Array:
        """Play until more than `lines` are picked, and return the steps."""
        steps = walk(self.guide, self.sim, self._buffers, lines, temperature)
        trail = self.guide.trail[:steps].copy()
        return trail if steps < TRAIL_STEPS else np.append(trail, self.walk(lines, temperature))

    def _rank(self) -> int:
        return rank(self.guide, self._buffers)


class EnvWalker(Walker):
    """For any other base, which is copied with its env and called from Python.

    It gives no scores, so `priority` ranks the alternatives to its action.
    """

    def __init__(self, guide: Guide, env: RMFSEnv, observation: Observation, base: Policy) -> None:
        self.guide, self._scenario = guide, env.simulation()[1].scenario
        self._buffers = ObservationBuffers.of(*env.simulation())
        self._load((env, base, observation, None))

    def become(self, other: Self) -> None:
        self._load((other._env, other._base, other._observation, other._own))

    def twin(self) -> Self:
        twin = copy.copy(self)
        twin.become(self)
        return twin

    def take(self, action: int) -> None:
        self._own_action()  # the base sees every decision, to keep its plan
        self._observation, self._own = self._env.step(action)[0], None

    def walk(self, lines: int, temperature: float = 0.0) -> Array:
        trail, step = [], self.guide.trail[0]
        while not has_arrived(self.sim, lines):
            pick(self.guide, self._rank(), temperature, step)
            trail.append(step.item())
            self.take(step.action)
        return np.array(trail, STEP)

    def _load(self, state: tuple[Any, ...]) -> None:
        self._env, self._base, self._observation, self._own = copy.deepcopy(state)
        self._env.render_mode, self.sim = None, self._env.simulation()[0]

    def _own_action(self) -> int:
        if self._own is None:
            self._own = self._base(self._observation)
        return int(self._own)

    def _rank(self) -> int:
        self._buffers.fill(features_of(self._env)(self._observation))
        count, scorer = rank(self.guide, self._buffers), self.guide.scorer
        highest = scorer.scores[0]
        scorer.scores[:count][scorer.actions[:count] == self._own_action()] = highest + OWN_LEAD
        return count
