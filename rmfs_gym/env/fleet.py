"""One compiled step of many environments, resets included."""

import numba
import numpy as np

from rmfs_gym.env.prefetch import prefetch
from rmfs_gym.env.transition import ENDED, step, write_mask
from rmfs_gym.sim.bundle import Array, Bundle, field
from rmfs_gym.sim.compiler import entry, kernel, threaded_entry
from rmfs_gym.sim.figures import FIGURES, write_figures
from rmfs_gym.sim.manager import is_legal
from rmfs_gym.sim.random import following_seed
from rmfs_gym.sim.routing.roads import NONE
from rmfs_gym.sim.start import start_episode
from rmfs_gym.sim.state import FINISHED, Sim


class Fleet(Bundle):
    """Simulations that step together, and what their latest step left behind."""

    sims: list[Sim] = field(Sim)
    figures: Array = field(FIGURES)  # of each one's latest finished episode
    # For resets within a step: the robots and context in which each episode ended.
    final_robots: Array = field(np.float32, 3)
    final_context: Array = field(np.float32, 2)


@kernel
def _step_member(
    fleet: Fleet,
    index: int,
    action: int,
    same_step: bool,
    observation: tuple[Array, Array, Array, Array],
) -> tuple[float, int]:
    sim = fleet.sims[index]
    _warm_up(fleet, index)
    tasks, robots, context, mask = observation
    reward, outcome = 0.0, 0
    # Two passes at most: the step itself, then the start of the next episode.
    while True:
        if sim.manager.decision == FINISHED:
            start_episode(sim, following_seed(sim.random, sim.manager.seed))
        _zero_table(tasks[index])
        _zero_table(robots[index])
        _zero(context[index])
        _zero(mask[index])
        gained, flags = step(sim, action, tasks[index], robots[index], context[index], mask[index])
        reward, outcome = reward + gained, outcome | flags
        if flags & ENDED:
            write_figures(sim, fleet.figures[index])
        if not (flags & ENDED and same_step):
            return reward, outcome
        for robot in range(robots.shape[1]):
            _copy(robots[index, robot], fleet.final_robots[index, robot])
        _copy(context[index], fleet.final_context[index])


@kernel
def _warm_up(fleet: Fleet, index: int) -> None:
    """A batch outgrows the processor's nearer caches, so fetch ahead what the next members read."""
    last = len(fleet.sims) - 1
    prefetch(fleet.sims[min(index + 3, last)])
    after_next, sim = fleet.sims[min(index + 2, last)], fleet.sims[min(index + 1, last)]
    prefetch(after_next.traffic)
    prefetch(after_next.manager)
    prefetch(after_next.model)
    manager = sim.manager
    prefetch(sim.traffic.router)
    prefetch(sim.robots)
    prefetch(sim.event_times)
    prefetch(sim.stations)
    prefetch(sim.rows[: manager.rows])
    prefetch(sim.open_tasks[: manager.open_tasks])
    prefetch(sim.tasks[max(manager.tasks - 2 * manager.rows - len(sim.robots), 0) : manager.tasks])
    if not sim.model.policy_picks_pods:
        current = fleet.sims[index]
        for task in current.open_tasks[: min(current.manager.open_tasks, len(current.rows))]:
            prefetch(current.pods[current.tasks[task].pod])
            prefetch(current.lines[current.tasks[task].first_line])


@kernel
def _zero(values: Array) -> None:
    for place in range(len(values)):
        values[place] = 0


@kernel
def _zero_table(values: Array) -> None:
    flat = values.flat
    for place in range(values.size):
        flat[place] = 0


@kernel
def _copy(source: Array, target: Array) -> None:
    for place in range(len(source)):
        target[place] = source[place]


@entry
def step_fleet(
    fleet: Fleet,
    actions: Array,
    same_step: bool,
    tasks: Array,
    robots: Array,
    context: Array,
    mask: Array,
    rewards: Array,
    outcomes: Array,
) -> None:
    for index in range(len(actions)):
        observation = (tasks, robots, context, mask)
        result = _step_member(fleet, index, actions[index], same_step, observation)
        rewards[index], outcomes[index] = result


@threaded_entry
def step_fleet_in_threads(
    fleet: Fleet,
    actions: Array,
    same_step: bool,
    tasks: Array,
    robots: Array,
    context: Array,
    mask: Array,
    rewards: Array,
    outcomes: Array,
) -> None:
    for index in numba.prange(len(actions)):
        observation = (tasks, robots, context, mask)
        result = _step_member(fleet, index, actions[index], same_step, observation)
        rewards[index], outcomes[index] = result


@entry
def first_refused(fleet: Fleet, actions: Array, strict: bool) -> int:
    """The first member whose action is out of range, or illegal if `strict`; or NONE."""
    for index in range(len(actions)):
        sim, action = fleet.sims[index], actions[index]
        if not 0 <= action <= len(sim.rows):
            return index
        if strict and sim.manager.decision != FINISHED and not is_legal(sim, action):
            return index
    return NONE


@entry
def write_masks(fleet: Fleet, masks: Array) -> None:
    for index in range(len(masks)):
        write_mask(fleet.sims[index], masks[index])
