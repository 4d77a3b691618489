"""One compiled step of many environments, resets included."""

from typing import Annotated, Any, TypeAlias

from numpy import bool_, float64, int32, int64

from rmfs_gym.compiled.bundle import Array, Bundle, Record, field, record
from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.env.batch.fetching import fetch_ahead
from rmfs_gym.env.cost_to_come import cost_to_come
from rmfs_gym.env.observation.arrays import Masks, Tables, Vectors
from rmfs_gym.env.observation.day import observe_day
from rmfs_gym.env.observation.entity_writer import EntityArrays, Slots, observe_entities
from rmfs_gym.env.observation.extras import observe_extras
from rmfs_gym.env.observation.flat import flatten
from rmfs_gym.env.transition import ENDED, LOOK, WAS_ILLEGAL, clear, step, write_mask
from rmfs_gym.sim.agents.manager import is_legal
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.figures import FIGURES, write_figures
from rmfs_gym.sim.instances.random import following_seed
from rmfs_gym.sim.start import start_episode
from rmfs_gym.sim.state import Sim

# Tasks, robots, context and mask; then the three extras, the day's two arrays and the flat vector,
# each None if the batch has none. The first axis is the member.
Extras: TypeAlias = tuple[Tables, Tables, Vectors]
DayArrays: TypeAlias = tuple[Tables, Vectors]
Outputs: TypeAlias = (
    tuple[Tables, Tables, Vectors, Masks, Extras | None, None, None]
    | tuple[Tables, Tables, Vectors, Masks, Extras, DayArrays, Vectors | None]
)

# In place of an action: the member sits this step out.
SKIP = -1
# In place of a count of steps: the episode has yet to run to its first decision.
UNSTARTED = -1

EPISODE = record(
    steps=int64,
    step_limit=int64,  # 0 for none
    used_rows=int32,  # of the latest observation
    is_over=bool_,
    strict=bool_,
)


class BatchState(Bundle):
    """Simulations that step together, their actions, and what their latest step left behind."""

    sims: list[Sim] = field(Sim)
    settings: Record = field(record(reuses_outputs=bool_), 0)
    episodes: Array = field(EPISODE)
    actions: Array = field(int64)
    rewards: Array = field(float64)
    elapsed: Array = field(float64)
    terminated: Array = field(bool_)
    truncated: Array = field(bool_)
    illegal: Array = field(bool_)
    figures: Array = field(FIGURES)  # of each one's latest episode that is over


@entry
def step_members(batch: BatchState, outputs: Outputs) -> None:
    for index in range(len(batch.sims)):
        step_member(batch, index, outputs)


@kernel
def step_member(batch: BatchState, index: int, outputs: Outputs) -> None:
    """A member whose episode is over starts its next one instead."""
    sim, episode, action = batch.sims[index], batch.episodes[index], batch.actions[index]
    if action == SKIP:
        return
    fetch_ahead(batch.sims, index, action)
    if episode.is_over and action != LOOK:
        start_episode(sim, following_seed(sim.random, sim.future.seed))
        episode.steps = UNSTARTED
    tasks, robots, context, mask, extras, day, flat = outputs
    dirty_rows = episode.used_rows if batch.settings.reuses_outputs else tasks.shape[1]
    clear(tasks[index], dirty_rows)
    clear(robots[index], robots.shape[1])
    clear(context[index], context.shape[1])
    clear(mask[index], mask.shape[1])
    before = sim.manager.now if episode.steps else 0.0  # the first step counts from time 0
    reward, outcome = step(sim, action, tasks[index], robots[index], context[index], mask[index])
    _observe_extras(sim, index, extras, dirty_rows)
    _observe_day(sim, index, day, dirty_rows)
    _flatten(sim, index, outputs, flat)
    episode.used_rows = sim.manager.rows
    if action == LOOK:
        return
    episode.steps += 1
    batch.rewards[index] = reward
    batch.elapsed[index] = sim.manager.now - before if episode.steps else 0.0
    batch.illegal[index] = outcome & WAS_ILLEGAL != 0
    batch.terminated[index] = outcome & ENDED != 0
    batch.truncated[index] = 0 < episode.step_limit <= episode.steps
    episode.is_over = batch.terminated[index] or batch.truncated[index]
    if episode.is_over:
        write_figures(sim, batch.figures[index])


@kernel
def _observe_extras(sim: Sim, index: int, extras: Any, dirty_rows: int) -> None:
    """A batch without extras does not even compile them."""
    if extras is not None:
        tasks, robots, context = extras
        clear(tasks[index], dirty_rows)
        clear(robots[index], robots.shape[1])
        clear(context[index], context.shape[1])
        observe_extras(sim, tasks[index], robots[index], context[index])


@kernel
def _observe_day(sim: Sim, index: int, day: Any, dirty_rows: int) -> None:
    if day is not None:
        tasks, context = day
        clear(tasks[index], dirty_rows)
        clear(context[index], context.shape[1])
        observe_day(sim, tasks[index], context[index])


@kernel
def _flatten(sim: Sim, index: int, outputs: Any, flat: Any) -> None:
    if flat is not None:
        tasks, _, context, _, extras, day, _ = outputs
        rows = tasks[index], extras[0][index], day[0][index]
        flatten(sim, rows, (context[index], extras[2][index], day[1][index]), flat[index])


@entry
def first_refused(batch: BatchState, actions: int) -> int:
    """A member whose action is out of range, or illegal although it is strict; or NONE."""
    for index in range(len(batch.sims)):
        action, episode = batch.actions[index], batch.episodes[index]
        if not 0 <= action < actions:
            return index
        if episode.strict and not episode.is_over and not is_legal(batch.sims[index], action):
            return index
    return NONE


@entry
def write_masks(batch: BatchState, masks: Annotated[Array, bool_, 2]) -> None:
    for index in range(len(masks)):
        write_mask(batch.sims[index], masks[index])


@entry
def write_entities(batch: BatchState, tables: EntityArrays, pod_slots: Slots) -> bool:
    has_fitted = True
    for index in range(len(batch.sims)):
        has_fitted &= observe_entities(batch.sims[index], index, tables, pod_slots)
    return has_fitted


@entry
def write_costs_to_come(batch: BatchState, costs: Annotated[Array, float64, 1]) -> None:
    for index in range(len(costs)):
        costs[index] = cost_to_come(batch.sims[index])
