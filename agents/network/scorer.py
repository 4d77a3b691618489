"""`weights.forward` in compiled code, for one decision at a time."""

import math
from collections.abc import Sequence

import numpy as np

from rmfs_gym.agents.network.weights import (
    ALL_COLUMNS,
    ALL_ENTRIES,
    ASSUMED_CONTEXT,
    ASSUMED_ROW,
    HEADS,
    PLAIN,
    WITH_DAY,
    Head,
    Inputs,
    head_shapes,
    inputs_of,
)
from rmfs_gym.baselines.observed import COLUMNS, ENTRIES, EXTRA_COLUMNS, EXTRA_ENTRIES
from rmfs_gym.compiled.bundle import Array, Bundle, Record, field, record
from rmfs_gym.compiled.compiler import entry, kernel, optional_part
from rmfs_gym.compiled.dense import BLOCK, LANES, layer
from rmfs_gym.env.observation.arrays import Mask, Table, Vector
from rmfs_gym.env.observation.decision import IDLE, KINDS, decision_kind, is_idle
from rmfs_gym.env.observation.features import TaskExtra

SHARED, MEAN, POOLED, RECTIFIED = range(4)  # the rows of `Scorer.work`
STATUS = record(
    heads=np.int32,
    charges=np.bool_,  # whether the task head can tell a charge from a task
    head=np.int32,  # of the last decision
    rows=np.int32,  # that it scored
)


class Scorer(Bundle):
    """Each array of weights has the head as its first axis. The rest holds the last decision."""

    # Stored episodes are found by a hash of the policy's pickle, which holds this path.
    __module__ = "rmfs_gym.agents.scorer"

    row_weights: Array = field(np.float32, 3)
    context_weights: Array = field(np.float32, 3)
    bias: Array = field(np.float32, 2)
    mix_weights: Array = field(np.float32, 3)
    pool_weights: Array = field(np.float32, 3)
    mix_bias: Array = field(np.float32, 2)
    score_weights: Array = field(np.float32, 2)
    direct_weights: Array = field(np.float32, 2)
    wait_weights: Array = field(np.float32, 2)
    wait_bias: Array = field(np.float32, 2)
    status: Record = field(STATUS, 0)
    # For each legal row, and in the first two for the wait after them.
    actions: Array = field(np.int32, 1, "scratch")
    scores: Array = field(np.float32, 1, "scratch")
    inputs: Array = field(np.float32, 2, "scratch")
    hidden: Array = field(np.float32, 2, "scratch")
    mixed: Array = field(np.float32, 2, "scratch")
    context: Array = field(np.float32, 1, "scratch")
    work: Array = field(np.float32, 2, "scratch")  # (4, width)

    @classmethod
    def blank(cls, width: int, rows: int, inputs: Inputs = PLAIN) -> "Scorer":
        """For tables of up to `rows` rows."""
        width, rows = LANES * math.ceil(width / LANES), rows + BLOCK
        (columns, entries), heads = inputs, HEADS if inputs == WITH_DAY else KINDS
        shapes = head_shapes(width, columns, entries)
        return cls(
            **{name: (len(heads), *shape) for name, shape in shapes.items()},
            actions=rows,
            scores=rows,
            inputs=(rows, columns),
            hidden=(rows, width),
            mixed=(rows, width),
            context=entries,
            work=(4, width),
        )

    @classmethod
    def of(cls, heads: Sequence[Head], rows: int) -> "Scorer":
        scorer = cls.blank(len(heads[0]["bias"]), rows, inputs_of(heads))
        scorer.load(heads)
        return scorer

    @property
    def most_rows(self) -> int:
        return len(self.inputs) - BLOCK

    def load(self, heads: Sequence[Head]) -> None:
        for kind, head in enumerate(heads):
            self.load_head(kind, head)
        charge = slice(COLUMNS + TaskExtra.CHARGE, COLUMNS + TaskExtra.CHARGE + 1)
        self.status.heads = len(heads)
        self.status.charges = (
            self.row_weights[0, charge].any() or self.direct_weights[0, charge].any()
        )

    def load_head(self, kind: int, head: Head) -> None:
        for name, weights in head.items():
            getattr(self, name)[(kind, *map(slice, weights.shape))] = weights


@entry
def best_action(
    scorer: Scorer, tasks: Table, context: Vector, mask: Mask, extras: Table, context_extras: Vector
) -> int:
    """Score the legal actions. Where the env has no extras, their two arrays are empty."""
    status = scorer.status
    status.head, status.rows = decision_kind(context, context_extras), 0
    if status.head >= status.heads:
        return 0  # the default rule's proposal
    _read_context(scorer, context, context_extras)
    _read_rows(scorer, tasks, mask, extras)
    if len(scorer.context) > ALL_ENTRIES:
        _assume_steady_day(scorer)
    return _best(scorer, mask)


@entry
def best_day_action(
    scorer: Scorer,
    tasks: Table,
    context: Vector,
    mask: Mask,
    extras: Table,
    context_extras: Vector,
    day: Table,
    context_day: Vector,
) -> int:
    """The same for an env that has the arrays of a day."""
    status = scorer.status
    status.head = IDLE if is_idle(context_day) else decision_kind(context, context_extras)
    status.rows = 0
    if status.head >= status.heads:
        return 0
    _read_context(scorer, context, context_extras)
    _read_rows(scorer, tasks, mask, extras)
    if len(scorer.context) > ALL_ENTRIES:
        _read_day(scorer, day, context_day)
    return _best(scorer, mask)


@kernel
def _best(scorer: Scorer, mask: Array) -> int:
    _forward(scorer)
    rows, best, wait = scorer.status.rows, 0, len(mask) - 1
    scorer.actions[rows] = wait
    if not mask[wait]:
        scorer.scores[rows] = -math.inf
    for place in range(1, rows + 1):
        if scorer.scores[place] > scorer.scores[best]:
            best = place
    return scorer.actions[best]  # type: ignore[no-any-return]


@kernel
def _read_context(scorer: Scorer, context: Array, extras: Array) -> None:
    for place in range(ENTRIES):
        scorer.context[place] = context[place]
    for extra in range(min(len(scorer.context) - ENTRIES, EXTRA_ENTRIES)):
        place = ENTRIES + extra
        scorer.context[place] = extras[extra] if len(extras) else ASSUMED_CONTEXT[place]


@kernel
def _read_rows(scorer: Scorer, tasks: Array, mask: Array, extras: Array) -> None:
    inputs, rows = scorer.inputs, 0
    skips_charge = len(extras) > 0 and not scorer.status.charges and scorer.status.head != IDLE
    for place in range(len(tasks)):
        if not mask[place] or (skips_charge and extras[place, TaskExtra.CHARGE.value]):
            continue
        for column in range(COLUMNS):
            inputs[rows, column] = tasks[place, column]
        if inputs.shape[1] > COLUMNS and len(extras):
            for extra in range(EXTRA_COLUMNS):
                inputs[rows, COLUMNS + extra] = extras[place, extra]
        elif inputs.shape[1] > COLUMNS:
            for column in range(COLUMNS, ALL_COLUMNS):
                inputs[rows, column] = ASSUMED_ROW[column]
        scorer.actions[rows] = place
        rows += 1
    scorer.status.rows = rows


@kernel
def _read_day(scorer: Scorer, day: Array, context_day: Array) -> None:
    for place in range(len(context_day)):
        scorer.context[ALL_ENTRIES + place] = context_day[place]
    for row in range(scorer.status.rows):
        for column in range(day.shape[1]):
            scorer.inputs[row, ALL_COLUMNS + column] = day[scorer.actions[row], column]


@kernel
def _assume_steady_day(scorer: Scorer) -> None:
    for place in range(ALL_ENTRIES, len(ASSUMED_CONTEXT)):
        scorer.context[place] = ASSUMED_CONTEXT[place]
    for row in range(scorer.status.rows):
        for column in range(ALL_COLUMNS, len(ASSUMED_ROW)):
            scorer.inputs[row, column] = ASSUMED_ROW[column]


@optional_part
def _forward(scorer: Scorer) -> None:
    head, rows, work = scorer.status.head, scorer.status.rows, scorer.work
    _affine(scorer.context, scorer.context_weights[head], scorer.bias[head], work[SHARED])
    layer(scorer.inputs, rows, scorer.row_weights[head], work[SHARED], scorer.hidden)
    write_mean(scorer.hidden, rows, work[MEAN])
    _affine(work[MEAN], scorer.pool_weights[head], scorer.mix_bias[head], work[POOLED])
    layer(scorer.hidden, rows, scorer.mix_weights[head], work[POOLED], scorer.mixed)
    for place in range(rows):
        score = _dot(scorer.mixed[place], scorer.score_weights[head])
        scorer.scores[place] = score + _dot(scorer.inputs[place], scorer.direct_weights[head])
    for unit in range(work.shape[1]):
        work[RECTIFIED, unit] = max(work[POOLED, unit], np.float32(0))
    wait = _dot(work[RECTIFIED], scorer.wait_weights[head])
    scorer.scores[rows] = wait + scorer.wait_bias[head, 0]


@kernel
def write_mean(units: Array, rows: int, out: Array) -> None:
    for unit in range(len(out)):
        total = np.float32(0)
        for place in range(rows):
            total += units[place, unit]
        out[unit] = total / np.float32(max(rows, 1))


@kernel
def _affine(inputs: Array, weights: Array, bias: Array, out: Array) -> None:
    for unit in range(len(out)):
        out[unit] = bias[unit]
    for place in range(len(inputs)):
        value = inputs[place]
        for unit in range(len(out)):
            out[unit] += value * weights[place, unit]


@kernel
def _dot(values: Array, weights: Array) -> float:
    total = np.float32(0)
    for unit in range(len(values)):
        total += values[unit] * weights[unit]
    return total  # type: ignore[return-value]
