"""Plays episodes with actions drawn from the network, and keeps what the actor-critic needs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rmfs_gym.agents.network.scorer import MEAN, Scorer
from rmfs_gym.agents.play import CompiledEnv, ObservationBuffers, advance, choose, sample
from rmfs_gym.agents.search.heuristic import estimate_cost
from rmfs_gym.agents.training.critic_features import FEATURES, write_critic_features
from rmfs_gym.compiled.bundle import Array, Bundle, Record, field, record
from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.env.cost_to_come import backlog_cost
from rmfs_gym.sim.codes import FINISHED
from rmfs_gym.sim.instances.random import RANDOM, below, start_stream
from rmfs_gym.sim.state import Sim

# Only rows within this of the best score are drawn from and kept: most have no chance at all.
REACH = 5.0
MASKED = -1e9
BUFFER_STEPS, BUFFER_ROWS = 2048, 2**14
ACTION_STREAM = 99
STEP = record(
    estimate=np.float64,  # of the episode's cost
    log_prob=np.float32,
    lead=np.float32,  # of the best row's score over the next
    picked=np.int32,  # lines so far
    head=np.int32,
    rows=np.int32,  # that were kept
    taken=np.int32,  # among those; `rows` for a wait
    can_wait=np.bool_,
)


class Trajectory(NamedTuple):
    steps: Array
    state: Array  # the context, and then the critic's features
    means: Array  # of the hidden layer, over all legal rows
    samples: Array  # one legal row at random, which stands for all in the gradient of that mean
    rows: Array  # those that were kept, one decision after the other


def joined(parts: Sequence[Trajectory]) -> Trajectory:
    if len(parts) == 1:
        return parts[0]
    return Trajectory(*map(np.concatenate, zip(*parts, strict=True)))


class Collector(Bundle):
    """Holds a part of a trajectory while compiled code writes it."""

    scorer: Scorer = field(Scorer, 0)
    random: Record = field(RANDOM, 0)
    backlog_weight: Array = field(np.float64)  # (1,) of `backlog_cost` in the estimate
    steps: Array = field(STEP)
    state: Array = field(np.float32, 2)
    means: Array = field(np.float32, 2)
    samples: Array = field(np.float32, 2)
    rows: Array = field(np.float32, 2)

    @classmethod
    def of(cls, scorer: Scorer, width: int, backlog_weight: float) -> "Collector":
        most_rows, columns = scorer.inputs.shape
        return cls(
            scorer=scorer,
            backlog_weight=np.array([backlog_weight]),
            steps=BUFFER_STEPS,
            state=(BUFFER_STEPS, len(scorer.context) + FEATURES),
            means=(BUFFER_STEPS, width),
            samples=(BUFFER_STEPS, columns),
            rows=(BUFFER_ROWS + most_rows, columns),
        )

    def episode(self, env: CompiledEnv, seed: int) -> Trajectory:
        env.reset(seed)
        start_stream(self.random, seed, ACTION_STREAM)
        advance(env.sim, env.buffers, 0)
        parts = []
        while env.sim.manager.decision != FINISHED:
            steps, rows = _collect(self, env.sim, env.buffers)
            each = (getattr(self, name)[:steps].copy() for name in Trajectory._fields[:-1])
            parts.append(Trajectory(*each, rows=self.rows[:rows].copy()))  # type: ignore[misc]
        return joined(parts)


@entry
def _collect(out: Collector, sim: Sim, buffers: ObservationBuffers) -> tuple[int, int]:
    """Play until the episode ends or the collector is full. Returns its steps and rows."""
    scorer, steps, rows = out.scorer, 0, 0
    while sim.manager.decision != FINISHED and steps < BUFFER_STEPS and rows < BUFFER_ROWS:
        step, entries = out.steps[steps], len(scorer.context)
        write_critic_features(sim, out.state[steps, entries:])
        step.estimate, step.picked = estimate_cost(sim), sim.manager.lines_picked
        if out.backlog_weight[0] and sim.model.has_due_times:
            step.estimate += out.backlog_weight[0] * backlog_cost(sim)
        choose(scorer, buffers)
        step.head = scorer.status.head
        _copy(scorer.context, out.state[steps, :entries])
        _copy(scorer.work[MEAN], out.means[steps])
        _copy(scorer.inputs[below(out.random, scorer.status.rows)], out.samples[steps])
        _keep_likely_rows(scorer, step, out.rows[rows:])
        step.taken, step.log_prob = sample(out.random, scorer.scores[: step.rows + 1], 1.0, np.inf)
        steps, rows = steps + 1, rows + step.rows
        advance(sim, buffers, scorer.actions[step.taken])
    return steps, rows


@kernel
def _keep_likely_rows(scorer: Scorer, step: Record, kept: Array) -> None:
    """Their scores and actions move to the front, followed by those of the wait."""
    scores, actions, rows = scorer.scores, scorer.actions, scorer.status.rows
    best = second = -math.inf
    for place in range(rows):
        best, second = max(best, scores[place]), max(second, min(best, scores[place]))
    step.rows, step.lead, step.can_wait = 0, best - second, scores[rows] > -math.inf
    for place in range(rows):
        if scores[place] >= best - REACH:
            _copy(scorer.inputs[place], kept[step.rows])
            scores[step.rows], actions[step.rows] = scores[place], actions[place]
            step.rows += 1
    scores[step.rows], actions[step.rows] = max(scores[rows], MASKED), actions[rows]


@kernel
def _copy(source: Array, target: Array) -> None:
    for place in range(len(target)):
        target[place] = source[place]
