"""Playing in compiled code, from the observation that the env would give."""

import math
from collections.abc import Sequence

import numpy as np

from rmfs_gym.agents.network.scorer import Scorer, best_action, best_day_action
from rmfs_gym.agents.network.weights import Head
from rmfs_gym.compiled.bundle import Array, Bundle, Record, field
from rmfs_gym.compiled.compiler import kernel, optional_part, unlocked_entry
from rmfs_gym.env.config import Config, Observation
from rmfs_gym.env.observation import features
from rmfs_gym.env.observation.day import observe_day
from rmfs_gym.env.observation.extras import observe_extras
from rmfs_gym.env.seeding import begin_episode
from rmfs_gym.env.transition import step
from rmfs_gym.sim.build import new_sim
from rmfs_gym.sim.codes import FINISHED
from rmfs_gym.sim.instances.random import uniform
from rmfs_gym.sim.state import Sim

PRESENT = features.TaskFeature.PRESENT.value


class ObservationBuffers(Bundle):
    """The observation of the decision at hand. Arrays that the env lacks are empty."""

    tasks: Array = field(np.float32, 2)
    robots: Array = field(np.float32, 2)
    context: Array = field(np.float32)
    mask: Array = field(np.int8)
    task_extras: Array = field(np.float32, 2)
    robot_extras: Array = field(np.float32, 2)
    context_extras: Array = field(np.float32)
    task_day: Array = field(np.float32, 2)
    context_day: Array = field(np.float32)

    @classmethod
    def of(cls, sim: Sim, config: Config) -> "ObservationBuffers":
        rows, robots = len(sim.rows), len(sim.robots)
        extras = {
            "task_extras": (rows, len(features.TaskExtra)),
            "robot_extras": (robots, len(features.RobotExtra)),
            "context_extras": len(features.ContextExtra),
        }
        day = {"task_day": (rows, len(features.TaskDay)), "context_day": len(features.ContextDay)}
        return cls(
            tasks=(rows, len(features.TaskFeature)),
            robots=(robots, len(features.RobotFeature)),
            context=len(features.ContextFeature),
            mask=rows + 1,
            **(extras if config.has_extras else {}),
            **(day if config.has_day else {}),
        )

    def fill(self, observation: Observation) -> None:
        self.mask[:] = observation["action_mask"]
        for name in self._fields.keys() & observation.keys():
            getattr(self, name)[:] = observation[name]


class CompiledEnv:
    """A simulation, and its observation."""

    def __init__(self, config: Config) -> None:
        self.sim, self._scenario = new_sim(*config), config.scenario
        self.buffers = ObservationBuffers.of(self.sim, config)

    def reset(self, seed: int) -> None:
        begin_episode(self.sim, self._scenario, seed)

    def play(self, scorer: Scorer, seed: int) -> tuple[float, int]:
        """The cost and the steps of an episode."""
        self.reset(seed)
        steps = play_out(self.sim, self.buffers, scorer)
        return float(self.sim.manager.cost_charged), steps


def episode_costs(heads: Sequence[Head], config: Config, seeds: Sequence[int]) -> list[float]:
    env = CompiledEnv(config)
    scorer = Scorer.of(heads, len(env.sim.rows))
    return [env.play(scorer, seed)[0] for seed in seeds]


def usual_lead(leads: Array, default: float = 1.0) -> float:
    """How far the best action mostly scores ahead of the next: the unit of a policy's scores."""
    leads = leads[(leads > 0) & (leads < math.inf)]
    return float(np.median(leads)) if len(leads) else default


@optional_part
def advance(sim: Sim, obs: ObservationBuffers, action: int) -> None:
    """Act, and observe the next decision. At the start of an episode any action will do."""
    rows = 0
    while rows < len(obs.tasks) and obs.tasks[rows, PRESENT]:
        rows += 1
    _clear(obs.mask[:rows])
    _clear(obs.tasks[:rows])
    step(sim, action, obs.tasks, obs.robots, obs.context, obs.mask)
    if len(obs.context_extras):
        _clear(obs.task_extras[:rows])
        _clear(obs.robot_extras)
        _clear(obs.context_extras)
        observe_extras(sim, obs.task_extras, obs.robot_extras, obs.context_extras)
    if len(obs.context_day):
        _clear(obs.task_day[:rows])
        _clear(obs.context_day)
        observe_day(sim, obs.task_day, obs.context_day)


@kernel
def choose(scorer: Scorer, obs: ObservationBuffers) -> int:
    seen = obs.tasks, obs.context, obs.mask, obs.task_extras, obs.context_extras
    if len(obs.context_day):
        return best_day_action(scorer, *seen, obs.task_day, obs.context_day)
    return best_action(scorer, *seen)


@kernel
def sample(random: Record, scores: Array, temperature: float, reach: float) -> tuple[int, float]:
    """A draw from softmax(scores / temperature), and its log probability.

    Scores that are `reach` temperatures or more below the best are left out.
    """
    highest = scores[0]
    for score in scores:
        highest = max(highest, score)
    drawn, drawn_weight, total = 0, 0.0, 0.0
    for place in range(len(scores)):
        behind = (highest - scores[place]) / temperature
        if behind < reach:
            weight = math.exp(-behind)
            total += weight
            if uniform(random) * total < weight:
                drawn, drawn_weight = place, weight
    return drawn, math.log(drawn_weight / total)


@unlocked_entry
def play_out(sim: Sim, buffers: ObservationBuffers, scorer: Scorer) -> int:
    """Play a started episode to its end, and return the number of steps."""
    steps = action = 0
    while True:
        advance(sim, buffers, action)
        if sim.manager.decision == FINISHED:
            return steps
        action = choose(scorer, buffers)
        steps += 1


@kernel
def _clear(values: Array) -> None:
    flat = values.flat
    for place in range(values.size):
        flat[place] = 0
