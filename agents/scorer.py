"""The network that scores rows, without torch.

    hidden = relu(row @ row_weights + context @ context_weights + bias)     for each legal row
    pooled = mean(hidden) @ pool_weights + mix_bias
    score  = relu(hidden @ mix_weights + pooled) @ score_weights + row @ direct_weights
    wait   = relu(pooled) @ wait_weights + wait_bias

Task decisions and order decisions each have a head: a set of these weights.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from rmfs_gym.compiled.bundle import Array, Bundle, field
from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.compiled.dense import LANES, affine
from rmfs_gym.env.observation.features import ContextFeature, TaskFeature

Head: TypeAlias = Mapping[str, Array]

HEAD_NAMES = ("task", "order")
# Rows of `Scorer.work`.
SHARED, POOLED, MIXED = range(3)


def head_shapes(
    width: int, rows: int = len(TaskFeature), context: int = len(ContextFeature)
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


class Scorer(Bundle):
    """Each array of weights has the head as its first axis."""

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
    hidden: Array = field(np.float32, 2, "scratch")  # (rows, width)
    work: Array = field(np.float32, 2, "scratch")  # (3, width)

    @classmethod
    def blank(cls, width: int, rows: int) -> "Scorer":
        width = LANES * math.ceil(width / LANES)
        shapes = {name: (len(HEAD_NAMES), *shape) for name, shape in head_shapes(width).items()}
        return cls(**shapes, hidden=(rows, width), work=(3, width))

    def load(self, heads: Sequence[Head]) -> None:
        for index, head in enumerate(heads):
            for name, weights in head.items():
                getattr(self, name)[(index, *map(slice, weights.shape))] = weights


@entry
def best_action(scorer: Scorer, tasks: Array, context: Array, mask: Array) -> int:
    head = 1 if context[ContextFeature.ORDER_DECISION.value] else 0
    wait = len(tasks)
    pooled, mixed = scorer.work[POOLED], scorer.work[MIXED]
    end = _encode_rows(scorer, head, tasks, context, mask)
    best, highest = wait, -math.inf
    for place in range(end):
        if mask[place]:
            affine(scorer.hidden[place], scorer.mix_weights[head], pooled, mixed)
            _relu(mixed)
            score = _dot(mixed, scorer.score_weights[head])
            score += _dot(tasks[place], scorer.direct_weights[head])
            if score > highest or best == wait:
                best, highest = place, score
    _relu(pooled)
    if mask[wait] and _dot(pooled, scorer.wait_weights[head]) + scorer.wait_bias[head, 0] > highest:
        return wait
    return best


@kernel
def _encode_rows(scorer: Scorer, head: int, tasks: Array, context: Array, mask: Array) -> int:
    """Fill `hidden` and the pooled row of `work`. Returns the end of the legal rows."""
    shared, total = scorer.work[SHARED], scorer.work[MIXED]
    affine(context, scorer.context_weights[head], scorer.bias[head], shared)
    for unit in range(len(total)):
        total[unit] = 0
    legal = end = 0
    for place in range(len(tasks)):
        if mask[place]:
            hidden = scorer.hidden[place]
            affine(tasks[place], scorer.row_weights[head], shared, hidden)
            _relu(hidden)
            for unit in range(len(total)):
                total[unit] += hidden[unit]
            legal, end = legal + 1, place + 1
    for unit in range(len(total)):
        total[unit] /= np.float32(max(legal, 1))
    affine(total, scorer.pool_weights[head], scorer.mix_bias[head], scorer.work[POOLED])
    return end


@kernel
def _relu(values: Array) -> None:
    for unit in range(len(values)):
        values[unit] = max(values[unit], np.float32(0))


@kernel
def _dot(values: Array, weights: Array) -> float:
    total = np.float32(0)
    for unit in range(len(values)):
        total += values[unit] * weights[unit]
    return total  # type: ignore[return-value]
