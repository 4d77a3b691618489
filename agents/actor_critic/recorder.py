"""Plays episodes with actions drawn from the network's scores, and keeps what learning needs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rmfs_gym.agents.outlook import FACTS, guess_cost, write_facts
from rmfs_gym.agents.play import Seen, Stage, advance, choose
from rmfs_gym.agents.scorer import MEAN, Scorer
from rmfs_gym.compiled.bundle import Array, Bundle, Record, field, record
from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.sim.codes import FINISHED
from rmfs_gym.sim.instances.random import RANDOM, below, start_stream, uniform
from rmfs_gym.sim.start import start_episode
from rmfs_gym.sim.state import Sim

# Only rows within this of the best score are drawn from and kept: most have no chance at all.
REACH = 5.0
TAPE_STEPS, TAPE_ROWS = 2048, 2**14
ACTION_STREAM = 99

STEP = record(
    guess=np.float64,  # of the episode's cost
    log_chance=np.float32,
    lead=np.float32,  # of the best row's score over the next
    picked=np.int32,  # lines so far
    head=np.int32,
    rows=np.int32,  # that were kept
    taken=np.int32,  # among those; `rows` for a wait
    can_wait=np.bool_,
)


class Steps(NamedTuple):
    """Decisions. `rows` holds the rows that were kept, one decision after the other."""

    steps: Array
    context: Array
    facts: Array
    means: Array  # of the hidden layer, over all legal rows
    samples: Array  # one legal row at random, which stands for all in the gradient of that mean
    rows: Array

    def outlook(self) -> Array:
        return np.hstack([self.context, self.facts])


class Tape(Bundle):
    steps: Array = field(STEP)
    context: Array = field(np.float32, 2)
    facts: Array = field(np.float32, 2)
    means: Array = field(np.float32, 2)
    samples: Array = field(np.float32, 2)
    rows: Array = field(np.float32, 2)
    random: Record = field(RANDOM, 0)


class Recorder:
    def __init__(self, scorer: Scorer, width: int) -> None:
        most_rows, columns = scorer.inputs.shape
        self.scorer = scorer
        self._tape = Tape(
            steps=TAPE_STEPS,
            context=(TAPE_STEPS, len(scorer.context)),
            facts=(TAPE_STEPS, FACTS),
            means=(TAPE_STEPS, width),
            samples=(TAPE_STEPS, columns),
            rows=(TAPE_ROWS + most_rows, columns),
        )

    def episode(self, stage: Stage, seed: int) -> Steps:
        tape, sim, seen = self._tape, stage.sim, stage.seen
        start_episode(sim, seed)
        start_stream(tape.random, seed, ACTION_STREAM)
        advance(sim, seen, 0)
        parts = []
        while sim.manager.decision != FINISHED:
            steps, rows = _fill(tape, sim, seen, self.scorer)
            each = (getattr(tape, name)[:steps].copy() for name in Steps._fields[:-1])
            parts.append(Steps(*each, rows=tape.rows[:rows].copy()))  # type: ignore[misc]
        return joined(parts)


def joined(parts: Sequence[Steps]) -> Steps:
    return parts[0] if len(parts) == 1 else Steps(*map(np.concatenate, zip(*parts, strict=True)))


@entry
def write_advantages(
    rewards: Array, values: Array, discounts: Array, traces: Array, out: Array
) -> None:
    """For one episode. Each step has its own gamma and lambda."""
    following = advantage = 0.0
    for index in range(len(rewards) - 1, -1, -1):
        kept = discounts[index]
        surprise = rewards[index] + kept * following - values[index]
        out[index] = advantage = surprise + kept * traces[index] * advantage
        following = values[index]


@entry
def _fill(tape: Tape, sim: Sim, seen: Seen, scorer: Scorer) -> tuple[int, int]:
    """Play until the episode ends or the tape is full. Returns the steps and rows on it."""
    steps = rows = 0
    while sim.manager.decision != FINISHED and steps < TAPE_STEPS and rows < TAPE_ROWS:
        note = tape.steps[steps]
        write_facts(sim, tape.facts[steps])
        note.guess = guess_cost(sim)
        note.picked = sim.manager.lines_picked
        choose(scorer, seen)
        note.head = scorer.status.head
        _copy(scorer.context, tape.context[steps])
        _copy(scorer.work[MEAN], tape.means[steps])
        _copy(scorer.inputs[below(tape.random, scorer.status.rows)], tape.samples[steps])
        action = _draw(tape, scorer, note, rows)
        steps, rows = steps + 1, rows + note.rows
        advance(sim, seen, action)
    return steps, rows


@kernel
def _draw(tape: Tape, scorer: Scorer, note: Record, first_row: int) -> int:
    """An action by the softmax of the scores within reach. Their rows go on the tape."""
    scores, rows = scorer.scores, scorer.status.rows
    best_row = second = -math.inf
    for place in range(rows):
        second = max(second, min(best_row, scores[place]))
        best_row = max(best_row, scores[place])
    highest, note.lead = max(best_row, scores[rows]), best_row - second
    note.rows, note.can_wait = 0, scores[rows] > -math.inf
    total = weight = 0.0
    action = scorer.actions[rows]
    for place in range(rows + 1):
        if place < rows and scores[place] < best_row - REACH:
            continue
        chance = math.exp(scores[place] - highest)
        total += chance
        if uniform(tape.random) * total < chance:
            action, weight, note.taken = scorer.actions[place], chance, note.rows
        if place < rows:
            _copy(scorer.inputs[place], tape.rows[first_row + note.rows])
            note.rows += 1
    note.log_chance = math.log(weight / total)
    return action  # type: ignore[no-any-return]


@kernel
def _copy(source: Array, target: Array) -> None:
    for place in range(len(target)):
        target[place] = source[place]
