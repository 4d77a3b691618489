"""The network that scores rows, without torch.

    hidden = relu(row @ row_weights + context @ context_weights + bias)     for each legal row
    pooled = mean(hidden) @ pool_weights + mix_bias
    score  = relu(hidden @ mix_weights + pooled) @ score_weights + row @ direct_weights
    wait   = relu(pooled) @ wait_weights + wait_bias

Task, order and storage decisions each have a head: a set of these weights. A head reads the
features, and their extras after them if it has weights for those.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from rmfs_gym.baselines.observed import COLUMNS, ENTRIES, EXTRA_COLUMNS, EXTRA_ENTRIES
from rmfs_gym.compiled.bundle import Array, Bundle, Record, field, record
from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.compiled.dense import BLOCK, LANES, affine, layer
from rmfs_gym.env.observation.features import ContextExtra, ContextFeature, TaskExtra

Head: TypeAlias = Mapping[str, Array]

HEAD_NAMES = ("task", "order", "storage")
ALL_COLUMNS, ALL_ENTRIES = COLUMNS + EXTRA_COLUMNS, ENTRIES + EXTRA_ENTRIES
# All scores are in proportion to these weights.
OUTPUTS = ("score_weights", "direct_weights", "wait_weights", "wait_bias")
# Rows of `Scorer.work`.
SHARED, MEAN, POOLED, RECTIFIED = range(4)


def head_shapes(
    width: int, rows: int = COLUMNS, context: int = ENTRIES
) -> dict[str, tuple[int, ...]]:
    return {
        "row_weights": (rows, width),
        "context_weights": (context, width),
        "bias": (width,),
        "mix_weights": (width, width),
        "pool_weights": (width, width),
        "mix_bias": (width,),
        "score_weights": (width,),
        "direct_weights": (rows,),
        "wait_weights": (width,),
        "wait_bias": (1,),
    }


class Scaling(NamedTuple):
    """Training sees (feature - mean) * gain. A gain of 0 hides a feature that never varied."""

    row_mean: Array
    row_gain: Array
    context_mean: Array
    context_gain: Array

    def fold_into(self, head: Head) -> dict[str, Array]:
        """Weights that rank raw features as `head` ranks scaled ones."""
        rows = head["row_weights"] * self.row_gain[:, None]
        context = head["context_weights"] * self.context_gain[:, None]
        direct = head["direct_weights"] * self.row_gain
        return dict(head) | {
            "row_weights": rows,
            "context_weights": context,
            "bias": head["bias"] - self.row_mean @ rows - self.context_mean @ context,
            "direct_weights": direct,
            "wait_bias": head["wait_bias"] + self.row_mean @ direct,
        }

    def unfold(self, head: Head) -> dict[str, Array]:
        """The inverse of `fold_into`. Hidden features are taken to stay at their means."""
        rows, direct = (
            _resized(head[name], self.row_mean) for name in ("row_weights", "direct_weights")
        )
        context = _resized(head["context_weights"], self.context_mean)
        row_scale, context_scale = (
            (gain > 0) / np.where(gain > 0, gain, 1) for gain in (self.row_gain, self.context_gain)
        )
        return dict(head) | {
            "row_weights": rows * row_scale[:, None],
            "context_weights": context * context_scale[:, None],
            "bias": head["bias"] + self.row_mean @ rows + self.context_mean @ context,
            "direct_weights": direct * row_scale,
            "wait_bias": head["wait_bias"] - self.row_mean @ direct,
        }


def _resized(weights: Array, like: Array) -> Array:
    """With or without the extras, as `like` is."""
    resized = np.zeros((len(like), *weights.shape[1:]))
    resized[: len(weights)] = weights[: len(like)]
    return resized


STATUS = record(
    heads=np.int32,
    charges=np.bool_,  # whether the task head can tell a charge from a task
    head=np.int32,  # of the last decision
    rows=np.int32,  # that it scored
)


class Scorer(Bundle):
    """Each array of weights has the head as its first axis. The rest holds the last decision."""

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
    def blank(cls, width: int, rows: int, extras: bool = False) -> "Scorer":
        width, rows = LANES * math.ceil(width / LANES), rows + BLOCK
        columns, entries = (ALL_COLUMNS, ALL_ENTRIES) if extras else (COLUMNS, ENTRIES)
        shapes = head_shapes(width, columns, entries)
        return cls(
            **{name: (len(HEAD_NAMES), *shape) for name, shape in shapes.items()},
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
        """For tables of up to `rows` rows."""
        scorer = cls.blank(len(heads[0]["bias"]), rows, any(map(reads_extras, heads)))
        scorer.load(heads)
        return scorer

    @property
    def most_rows(self) -> int:
        return len(self.inputs) - BLOCK

    def load(self, heads: Sequence[Head]) -> None:
        for index, head in enumerate(heads):
            for name, weights in head.items():
                getattr(self, name)[(index, *map(slice, weights.shape))] = weights
        charge = slice(COLUMNS + TaskExtra.CHARGE, COLUMNS + TaskExtra.CHARGE + 1)
        self.status.heads = len(heads)
        self.status.charges = (
            self.row_weights[0, charge].any() or self.direct_weights[0, charge].any()
        )


def reads_extras(head: Head) -> bool:
    return len(head["row_weights"]) > COLUMNS or len(head["context_weights"]) > ENTRIES


@entry
def best_action(
    scorer: Scorer,
    tasks: Array,
    context: Array,
    mask: Array,
    task_extras: Array,
    context_extras: Array,
) -> int:
    """Score the legal actions. Where the env has no extras, their two arrays are empty."""
    status = scorer.status
    status.head, status.rows = int(context[ContextFeature.ORDER_DECISION.value] != 0), 0
    if len(context_extras) and context_extras[ContextExtra.STORAGE_DECISION.value]:
        status.head = 2
    if status.head >= status.heads:
        return 0  # the default rule's proposal
    _read_context(scorer, context, context_extras)
    _read_rows(scorer, tasks, mask, task_extras)
    _score(scorer)
    rows, best = status.rows, 0
    scorer.actions[rows] = len(tasks)
    if not mask[len(tasks)]:
        scorer.scores[rows] = -math.inf
    for place in range(1, rows + 1):
        if scorer.scores[place] > scorer.scores[best]:
            best = place
    return scorer.actions[best]  # type: ignore[no-any-return]


@kernel
def _read_context(scorer: Scorer, context: Array, extras: Array) -> None:
    for place in range(ENTRIES):
        scorer.context[place] = context[place]
    for extra in range(len(scorer.context) - ENTRIES):
        is_full = extra == ContextExtra.BATTERY.value or extra == ContextExtra.STOCK_LEVEL.value
        scorer.context[ENTRIES + extra] = extras[extra] if len(extras) else is_full


@kernel
def _read_rows(scorer: Scorer, tasks: Array, mask: Array, extras: Array) -> None:
    inputs, rows = scorer.inputs, 0
    skips_charge = len(extras) > 0 and not scorer.status.charges
    for place in range(len(tasks)):
        if not mask[place] or (skips_charge and extras[place, TaskExtra.CHARGE.value]):
            continue
        for column in range(COLUMNS):
            inputs[rows, column] = tasks[place, column]
        if inputs.shape[1] > COLUMNS and len(extras):
            for extra in range(EXTRA_COLUMNS):
                inputs[rows, COLUMNS + extra] = extras[place, extra]
        elif inputs.shape[1] > COLUMNS:
            for extra in range(EXTRA_COLUMNS):
                inputs[rows, COLUMNS + extra] = extra == TaskExtra.SLACK.value  # nothing is due
        scorer.actions[rows] = place
        rows += 1
    scorer.status.rows = rows


@kernel
def _score(scorer: Scorer) -> None:
    head, rows, work = scorer.status.head, scorer.status.rows, scorer.work
    affine(scorer.context, scorer.context_weights[head], scorer.bias[head], work[SHARED])
    layer(scorer.inputs, rows, scorer.row_weights[head], work[SHARED], scorer.hidden)
    for unit in range(work.shape[1]):
        total = np.float32(0)
        for place in range(rows):
            total += scorer.hidden[place, unit]
        work[MEAN, unit] = total / np.float32(max(rows, 1))
    affine(work[MEAN], scorer.pool_weights[head], scorer.mix_bias[head], work[POOLED])
    layer(scorer.hidden, rows, scorer.mix_weights[head], work[POOLED], scorer.mixed)
    for place in range(rows):
        score = _dot(scorer.mixed[place], scorer.score_weights[head])
        scorer.scores[place] = score + _dot(scorer.inputs[place], scorer.direct_weights[head])
    for unit in range(work.shape[1]):
        work[RECTIFIED, unit] = max(work[POOLED, unit], np.float32(0))
    wait = _dot(work[RECTIFIED], scorer.wait_weights[head])
    scorer.scores[rows] = wait + scorer.wait_bias[head, 0]


@kernel
def _dot(values: Array, weights: Array) -> float:
    total = np.float32(0)
    for unit in range(len(values)):
        total += values[unit] * weights[unit]
    return total  # type: ignore[return-value]
