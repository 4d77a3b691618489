"""One compiled step of many environments, resets included."""

import numba
import numpy as np

from rmfs_gym.compiled.bundle import Array, Bundle, Record, field, record
from rmfs_gym.compiled.compiler import entry, kernel, threaded_entry
from rmfs_gym.compiled.prefetch import prefetch
from rmfs_gym.env.transition import ENDED, WAS_ILLEGAL, step, write_mask
from rmfs_gym.sim.agents.manager import is_legal
from rmfs_gym.sim.figures import FIGURES, write_figures
from rmfs_gym.sim.instances.random import following_seed
from rmfs_gym.sim.routing.roads import NONE
from rmfs_gym.sim.start import start_episode
from rmfs_gym.sim.state import FINISHED, Sim


class Members(Bundle):
    """Simulations that step together, and what their latest step left behind."""

    sims: list[Sim] = field(Sim)
    settings: Record = field(record(same_step=np.bool_), 0)
    figures: Array = field(FIGURES)  # of each one's latest finished episode
    # For resets within a step: the robots and context in which each episode ended.
    final_robots: Array = field(np.float32, 3)
    final_context: Array = field(np.float32, 2)


@kernel
def _step_member(
    members: Members, index: int, action: int, observation: tuple[Array, Array, Array, Array]
) -> tuple[float, int]:
    sim = members.sims[index]
    _warm_up(members, index)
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
            write_figures(sim, members.figures[index])
        if not (flags & ENDED and members.settings.same_step):
            return reward, outcome
        for robot in range(robots.shape[1]):
            _copy(robots[index, robot], members.final_robots[index, robot])
        _copy(context[index], members.final_context[index])


@kernel
def _warm_up(members: Members, index: int) -> None:
    """A batch outgrows the processor's nearer caches, so fetch ahead what the next members read."""
    last = len(members.sims) - 1
    prefetch(members.sims[min(index + 3, last)])
    after_next, sim = members.sims[min(index + 2, last)], members.sims[min(index + 1, last)]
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
        current = members.sims[index]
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


def _step_all(
    members: Members,
    actions: Array,
    tasks: Array,
    robots: Array,
    context: Array,
    mask: Array,
    rewards: Array,
    ended: Array,
    illegal: Array,
) -> None:
    """The first axis of each array is the member."""
    for index in numba.prange(len(actions)):
        reward, outcome = _step_member(
            members, index, actions[index], (tasks, robots, context, mask)
        )
        rewards[index] = reward
        ended[index], illegal[index] = outcome & ENDED != 0, outcome & WAS_ILLEGAL != 0


step_members, step_members_in_threads = entry(_step_all), threaded_entry(_step_all)


@entry
def first_refused(members: Members, actions: Array, strict: bool) -> int:
    """A member whose action is out of range, or illegal if `strict`; or NONE."""
    wait_action = len(members.sims[0].rows)
    for index in range(len(actions)):
        if not 0 <= actions[index] <= wait_action:
            return index
    for index in range(len(actions) if strict else 0):
        sim = members.sims[index]
        if sim.manager.decision != FINISHED and not is_legal(sim, actions[index]):
            return index
    return NONE


@entry
def write_masks(members: Members, masks: Array) -> None:
    for index in range(len(masks)):
        write_mask(members.sims[index], masks[index])
