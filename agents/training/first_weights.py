"""The weights that a training run starts from, with `start_from`."""

from pathlib import Path

import numpy as np

from rmfs_gym.agents.network.weights import (
    ALL_COLUMNS,
    HEADS,
    HIDDEN_WEIGHTS,
    WITH_DAY,
    Head,
    head_shapes,
)
from rmfs_gym.agents.trained import SHIPPED, TrainedPolicy
from rmfs_gym.baselines import priority
from rmfs_gym.baselines.observed import COLUMNS
from rmfs_gym.baselines.priority_weights import WEIGHTS
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.env.config import Config
from rmfs_gym.env.observation.decision import IDLE, TASK
from rmfs_gym.env.observation.features import TaskDay, TaskExtra
from rmfs_gym.errors import InputError, brief

RULE = "priority"
# Added to the first scores of these rows, so that they are tried now and then.
OTHER_TRIPS = {TaskExtra.REPLENISH: 0.15, TaskExtra.CHARGE: 0.5}
# More than any sum of `priority`, so that a pair of units is silent on rows of another kind.
GATE = 8.0
# `priority` charges whenever its urge is positive. This makes that outweigh most tasks' scores.
URGE = 5.0


def starting_heads(source: str, width: int) -> list[Head]:
    """A shipped network's, or those in a policy file."""
    shipped = {path.stem: path for path in SHIPPED.glob("*.json")}
    if source not in shipped and not Path(source).exists():
        names = ", ".join(sorted([*shipped, RULE]))
        raise InputError(
            f"cannot start from {brief(source)}: name one of {names}, "
            "or a trained policy's file or folder"
        )
    heads = TrainedPolicy.load(shipped.get(source, Path(source))).heads
    if (needed := len(heads[0]["bias"])) != width:
        raise InputError(f"{source} has {needed} units in a layer: add --width {needed}")
    return list(heads)


def rule_heads(width: int, config: Config, trips_apart: bool = True) -> list[Head]:
    """The scores of `priority` for tasks or pods, orders, places and lulls. They never wait.

    Without `trips_apart`, every trip is scored like a pick.
    """
    tuned = priority.Priority().weights_for(config.scenario, config.rules)
    table = priority.Rule.of(0, "", tuned if config.has_day else WEIGHTS).weights
    rows = np.delete(table, slice(priority.FIRST_ENTRY, priority.FIRST_DAY_COLUMN), axis=1)
    contexts = table[:, priority.FIRST_ENTRY : priority.FIRST_DAY_COLUMN]
    shapes = head_shapes(width, *WITH_DAY)
    heads = [{name: np.zeros(shape) for name, shape in shapes.items()} for _ in HEADS]
    first = priority.POD if config.rules.pod_rule == "policy" else priority.TASK
    for head, kind in zip(heads, (first, priority.ORDER, priority.PLACE), strict=False):
        head["direct_weights"][:] = rows[kind]
        head["wait_bias"][:] = -100
    for extra, weight in OTHER_TRIPS.items():
        heads[TASK]["direct_weights"][COLUMNS + extra] = weight
    trips = []
    if config.has_day or config.scenario.constants.bundle_size:
        trips += [(heads[TASK], 1, COLUMNS + TaskExtra.REPLENISH, priority.REFILL, 1.0)]
    if config.has_day:
        heads[IDLE]["direct_weights"][ALL_COLUMNS + TaskDay.PARK] = rows[priority.PARK, 0]
        # Without peaks, the rule's charging gains little, and its steep scores unsettle training.
        trips += [(heads[TASK], 0, COLUMNS + TaskExtra.CHARGE, priority.CHARGE, URGE)]
        trips += [(heads[IDLE], 0, COLUMNS + TaskExtra.CHARGE, priority.TOP_UP, 1)]
        trips += [(heads[IDLE], 1, ALL_COLUMNS + TaskDay.MOVE, priority.MOVE, 1)]
    for head, pair, flag, kind, factor in trips if trips_apart else []:
        _score_apart(head, pair, flag, rows[kind], contexts[kind], factor)
    return list(heads)


def with_spare_units(head: Head, drawn: Head) -> dict[str, Array]:
    """The drawn hidden weights for each unit that adds nothing to a score yet."""
    is_spare = head["score_weights"] == 0
    return dict(head) | {n: np.where(is_spare, drawn[n], head[n]) for n in HIDDEN_WEIGHTS}


def _score_apart(
    head: Head, pair: int, flag: int, row: Array, context: Array, factor: float
) -> None:
    """Rows with this flag score by these weights, times the factor: z is relu(z) - relu(-z)."""
    row = row - head["direct_weights"] / factor
    for unit, sign in zip(range(2 * pair, len(head["bias"])), (1, -1), strict=False):
        head["row_weights"][:, unit] = sign * row
        head["context_weights"][:, unit] = sign * context
        head["row_weights"][flag, unit] += GATE
        head["bias"][unit] = -GATE
        head["mix_weights"][unit, unit], head["score_weights"][unit] = 1, sign * factor
