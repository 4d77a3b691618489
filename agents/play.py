"""Playing in compiled code, from the observation that the env would give."""

from collections.abc import Sequence

import numpy as np

from rmfs_gym.agents.scorer import Scorer, best_action
from rmfs_gym.agents.trained import TrainedPolicy
from rmfs_gym.baselines.observed import COLUMNS
from rmfs_gym.compiled.bundle import Array, Bundle, field
from rmfs_gym.compiled.compiler import kernel, large_entry, unlocked_entry
from rmfs_gym.env.config import Config, Observation
from rmfs_gym.env.observation.extras import observe_extras
from rmfs_gym.env.observation.features import (
    ContextExtra,
    ContextFeature,
    RobotExtra,
    RobotFeature,
    TaskExtra,
    TaskFeature,
)
from rmfs_gym.env.transition import step
from rmfs_gym.sim.build import new_sim
from rmfs_gym.sim.codes import FINISHED
from rmfs_gym.sim.start import start_episode
from rmfs_gym.sim.state import Sim


class Seen(Bundle):
    """The observation of the decision at hand. Extras that the env lacks are empty."""

    tasks: Array = field(np.float32, 2)
    robots: Array = field(np.float32, 2)
    context: Array = field(np.float32)
    mask: Array = field(np.int8)
    task_extras: Array = field(np.float32, 2)
    robot_extras: Array = field(np.float32, 2)
    context_extras: Array = field(np.float32)

    @classmethod
    def of(cls, sim: Sim, extras: bool) -> "Seen":
        rows, robots = len(sim.rows), len(sim.robots)
        return cls(
            tasks=(rows, len(TaskFeature)),
            robots=(robots, len(RobotFeature)),
            context=len(ContextFeature),
            mask=rows + 1,
            task_extras=(rows * extras, len(TaskExtra)),
            robot_extras=(robots * extras, len(RobotExtra)),
            context_extras=len(ContextExtra) * extras,
        )

    def fill(self, observation: Observation) -> None:
        self.mask[:] = observation["action_mask"]
        for name in self._fields.keys() & observation.keys():
            getattr(self, name)[:] = observation[name]


class Stage:
    """A simulation, and its observation."""

    def __init__(self, config: Config) -> None:
        self.sim = new_sim(*config)
        self.seen = Seen.of(self.sim, config.has_extras)

    def play(self, scorer: Scorer, seed: int) -> tuple[float, int]:
        """The cost and the steps of an episode."""
        start_episode(self.sim, seed)
        steps = play_out(self.sim, self.seen, scorer)
        return float(self.sim.manager.cost_charged), steps


def episode_costs(policy: TrainedPolicy, config: Config, seeds: Sequence[int]) -> list[float]:
    stage = Stage(config)
    scorer = Scorer.of(policy.heads, len(stage.sim.rows))
    return [stage.play(scorer, seed)[0] for seed in seeds]


@large_entry
def advance(sim: Sim, seen: Seen, action: int) -> None:
    """Act, and observe the next decision. At the start of an episode any action will do."""
    _clear(seen)
    step(sim, action, seen.tasks, seen.robots, seen.context, seen.mask)
    if len(seen.context_extras):
        observe_extras(sim, seen.task_extras, seen.robot_extras, seen.context_extras)


@kernel
def choose(scorer: Scorer, seen: Seen) -> int:
    return best_action(
        scorer, seen.tasks, seen.context, seen.mask, seen.task_extras, seen.context_extras
    )


@unlocked_entry
def play_out(sim: Sim, seen: Seen, scorer: Scorer) -> int:
    """Play a started episode to its end, and return the number of steps."""
    steps = action = 0
    while True:
        advance(sim, seen, action)
        if sim.manager.decision == FINISHED:
            return steps
        action = choose(scorer, seen)
        steps += 1


@kernel
def _clear(seen: Seen) -> None:
    for place in range(len(seen.tasks)):
        if not seen.tasks[place, TaskFeature.PRESENT.value]:
            break
        seen.mask[place] = 0
        for column in range(COLUMNS):
            seen.tasks[place, column] = 0
        for column in range(seen.task_extras.shape[1] if len(seen.task_extras) else 0):
            seen.task_extras[place, column] = 0
    for robot in range(len(seen.robot_extras)):
        for column in range(seen.robot_extras.shape[1]):
            seen.robot_extras[robot, column] = 0
    for place in range(len(seen.context_extras)):
        seen.context_extras[place] = 0
