"""The network's weights and equations.

Each kind of decision has a head: one set of these weights. A head reads the features, and after
them the extras and the day's, as far as it has weights for those.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import iadd
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rmfs_gym.baselines.observed import COLUMNS, ENTRIES, EXTRA_COLUMNS, EXTRA_ENTRIES
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.env.config import Config
from rmfs_gym.env.observation.decision import KINDS
from rmfs_gym.env.observation.features import ContextDay, ContextExtra, TaskDay, TaskExtra

Head: TypeAlias = Mapping[str, Array]
Shapes: TypeAlias = dict[str, tuple[int, ...]]
Operation: TypeAlias = Callable[[Any], Any]

ALL_COLUMNS, ALL_ENTRIES = COLUMNS + EXTRA_COLUMNS, ENTRIES + EXTRA_ENTRIES
# How many columns of a row and entries of the context a network reads.
Inputs: TypeAlias = tuple[int, int]
PLAIN, WITH_EXTRAS = (COLUMNS, ENTRIES), (ALL_COLUMNS, ALL_ENTRIES)
WITH_DAY = ALL_COLUMNS + len(TaskDay), ALL_ENTRIES + len(ContextDay)
# What a network is told of the inputs that an env lacks: nothing is due, batteries and pods are
# full, and rates and staff never change.
ASSUMED_ROW = (
    *[0.0] * COLUMNS,
    *(float(each == TaskExtra.SLACK) for each in TaskExtra),
    *(0.5 * (each == TaskDay.STATION_PICK_TIME) for each in TaskDay),
)
ASSUMED_CONTEXT = (
    *[0.0] * ENTRIES,
    *(float(each in (ContextExtra.BATTERY, ContextExtra.STOCK_LEVEL)) for each in ContextExtra),
    *(
        0.5 if each.name.startswith(("RATE", "TIME")) else float(each != ContextDay.IDLE_DECISION)
        for each in ContextDay
    ),
)
# Only a network that reads the day has the last.
HEADS = (*KINDS, "idle")
HIDDEN_WEIGHTS = ("row_weights", "context_weights", "mix_weights", "pool_weights")
# All scores are in proportion to these.
OUTPUT_WEIGHTS = ("score_weights", "direct_weights", "wait_weights", "wait_bias")


def head_shapes(width: int, rows: int = COLUMNS, context: int = ENTRIES) -> Shapes:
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


def forward(
    head: Any, rows: Any, context: Any, spread: Operation, mean: Operation, relu: Operation
) -> tuple[Any, ...]:
    """The scores of the legal `rows` and of waiting, and then the layers, in torch or NumPy.

    `spread` repeats a decision's values for each of its rows, and `mean` averages over them.
    `iadd` adds in place, which spares a copy of each layer.
    """
    shared = context @ head["context_weights"] + head["bias"]
    hidden = relu(iadd(rows @ head["row_weights"], spread(shared)))
    pooled = mean(hidden) @ head["pool_weights"] + head["mix_bias"]
    mixed = relu(iadd(hidden @ head["mix_weights"], spread(pooled)))
    scores = mixed @ head["score_weights"] + rows @ head["direct_weights"]
    waits = relu(pooled) @ head["wait_weights"] + head["wait_bias"]
    return scores, waits, shared, hidden, pooled, mixed


def row_indices(starts: Array, counts: Array) -> Array:
    """Of the decisions whose rows begin at `starts`, in a table that holds legal rows alone."""
    return np.arange(counts.sum()) + np.repeat(starts - counts.cumsum() + counts, counts)


def inputs_of(heads: Sequence[Head]) -> Inputs:
    """The fewest that cover all their weights."""
    sizes = np.max([(len(h["row_weights"]), len(h["context_weights"])) for h in heads], axis=0)
    fewer = (PLAIN, WITH_EXTRAS) if len(heads) <= len(KINDS) else ()
    return next((each for each in fewer if (sizes <= each).all()), WITH_DAY)


def inputs_in(configs: Iterable[Config]) -> Inputs:
    """All that any of these envs shows."""
    return max(WITH_DAY if c.has_day else WITH_EXTRAS if c.has_extras else PLAIN for c in configs)


def resized(head: Head, shapes: Shapes) -> dict[str, Array]:
    """With the weights of more inputs or of fewer, as in `shapes`.

    Added weights are 0. Inputs that are left out go into the biases, at their assumed values.
    """
    result = {name: np.zeros(shape, head[name].dtype) for name, shape in shapes.items()}
    for name, weights in result.items():
        weights[: len(head[name])] = head[name][: len(weights)]
    columns = slice(len(result["row_weights"]), len(head["row_weights"]))
    entries = slice(len(result["context_weights"]), len(head["context_weights"]))
    result["bias"] += ASSUMED_ROW[columns] @ head["row_weights"][columns]
    result["bias"] += ASSUMED_CONTEXT[entries] @ head["context_weights"][entries]
    result["wait_bias"] -= ASSUMED_ROW[columns] @ head["direct_weights"][columns]
    return result


def with_scores_times(head: Head, factor: float) -> dict[str, Array]:
    return dict(head) | {name: head[name] * factor for name in OUTPUT_WEIGHTS}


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
        shapes = head_shapes(len(head["bias"]), len(self.row_mean), len(self.context_mean))
        head = {name: weights.astype(float) for name, weights in resized(head, shapes).items()}
        rows, context, direct = (head[f"{name}_weights"] for name in ("row", "context", "direct"))
        row_scale, context_scale = (
            (gain > 0) / np.where(gain > 0, gain, 1) for gain in (self.row_gain, self.context_gain)
        )
        return head | {
            "row_weights": rows * row_scale[:, None],
            "context_weights": context * context_scale[:, None],
            "bias": head["bias"] + self.row_mean @ rows + self.context_mean @ context,
            "direct_weights": direct * row_scale,
            "wait_bias": head["wait_bias"] - self.row_mean @ direct,
        }
