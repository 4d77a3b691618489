"""Plays a network or the `priority` rule onwards in compiled code, and may stray from it."""

import math
from typing import Annotated

import numpy as np

from rmfs_gym.agents.network.scorer import Scorer
from rmfs_gym.agents.play import ObservationBuffers, advance, choose, sample
from rmfs_gym.baselines.priority import Rule, rank_actions, rank_day_actions
from rmfs_gym.compiled.bundle import Array, Bundle, Record, field, record
from rmfs_gym.compiled.compiler import entry
from rmfs_gym.sim.codes import FINISHED
from rmfs_gym.sim.instances.random import RANDOM
from rmfs_gym.sim.state import Sim

TRAIL_STEPS = 4096
# An action that scores this many temperatures below the best is never tried.
REACH = 6.0
STEP = record(action=np.int32, lead=np.float32)  # of the best action's score over the next


class Guide(Bundle):
    """The base policy. A scorer without heads stands for the rule."""

    scorer: Scorer = field(Scorer, 0)
    rule: Rule = field(Rule, 0)
    random: Record = field(RANDOM, 0)
    trail: Array = field(STEP, 1, "scratch")  # of the last walk


@entry
def rank(guide: Guide, buffers: ObservationBuffers) -> int:
    """List the actions and their scores in the guide's scorer, and return how many there are."""
    scorer = guide.scorer
    if scorer.status.heads:
        action = choose(scorer, buffers)
        if scorer.status.rows:
            return scorer.status.rows + 1  # type: ignore[no-any-return]
        scorer.actions[0], scorer.scores[0] = action, 0
        return 1
    seen = buffers.tasks, buffers.context, buffers.mask, buffers.task_extras, buffers.context_extras
    if len(buffers.context_day):
        best = rank_day_actions(guide.rule, *seen, buffers.task_day, buffers.context_day)
    else:
        best = rank_actions(guide.rule, *seen)
    # The first of equal scores wins, so the rule's own choice comes first.
    count, scorer.actions[0], scorer.scores[0] = 1, best, guide.rule.scores[best]
    for action in range(len(buffers.mask)):
        if buffers.mask[action] and action != best:
            scorer.actions[count], scorer.scores[count] = action, guide.rule.scores[action]
            count += 1
    return count


@entry
def walk(
    guide: Guide, sim: Sim, buffers: ObservationBuffers, lines: int, temperature: float
) -> int:
    """Play until more than `lines` are picked, the episode ends or the trail is full."""
    steps = 0
    while not has_arrived(sim, lines) and steps < TRAIL_STEPS:
        pick(guide, rank(guide, buffers), temperature, guide.trail[steps])
        advance(sim, buffers, guide.trail[steps].action)
        steps += 1
    return steps


@entry
def has_arrived(sim: Sim, lines: int) -> bool:
    return sim.manager.decision == FINISHED or sim.manager.lines_picked > lines  # type: ignore[no-any-return]


@entry
def pick(guide: Guide, count: int, temperature: float, step: Annotated[Record, STEP]) -> None:
    """One of the listed actions, by the softmax of their scores; at temperature 0, the best."""
    actions, scores = guide.scorer.actions, guide.scorer.scores
    best, second = 0, -math.inf
    for place in range(1, count):
        second = max(second, min(scores[place], scores[best]))
        best = place if scores[place] > scores[best] else best
    step.action, step.lead = actions[best], scores[best] - second
    if temperature:
        step.action = actions[sample(guide.random, scores[:count], temperature, REACH)[0]]
