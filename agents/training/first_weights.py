"""The weights that a training run starts from, with `start_from`."""

from pathlib import Path

import numpy as np

from rmfs_gym.agents.network.weights import ALL_COLUMNS, HEADS, WITH_DAY, Head, head_shapes
from rmfs_gym.agents.trained import SHIPPED, TrainedPolicy
from rmfs_gym.baselines import priority
from rmfs_gym.baselines.observed import COLUMNS
from rmfs_gym.env.observation.decision import IDLE
from rmfs_gym.env.observation.features import TaskDay, TaskExtra
from rmfs_gym.errors import InputError, brief

RULE = "priority"
# Added to the first scores of these rows, so that they are tried now and then.
OTHER_TRIPS = {TaskExtra.REPLENISH: 0.15, TaskExtra.CHARGE: 0.5}
# In a lull, a robot at first charges unless that would be brief, and else stays.
IDLE_WEIGHTS = {
    COLUMNS + TaskExtra.CHARGE: -0.85,
    COLUMNS + TaskExtra.WORK: 1.0,
    ALL_COLUMNS + TaskDay.PARK: -0.1,
    ALL_COLUMNS + TaskDay.MOVE: -0.15,
}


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


def rule_heads(width: int, picks_pods: bool) -> list[Head]:
    """The scores of `priority` for tasks or pods, orders and places, and some for lulls. They
    never wait."""
    weights, shapes = priority.Rule.of(0, "").weights, head_shapes(width, *WITH_DAY)
    heads = [{name: np.zeros(shape) for name, shape in shapes.items()} for _ in HEADS]
    sums = priority.POD if picks_pods else priority.TASK, priority.ORDER, priority.PLACE
    for head, kind in zip(heads, sums, strict=False):
        head["direct_weights"][:ALL_COLUMNS] = weights[kind, :ALL_COLUMNS]
        head["wait_bias"][:] = -100
    heads[IDLE]["direct_weights"][list(IDLE_WEIGHTS)] = list(IDLE_WEIGHTS.values())
    for extra, weight in OTHER_TRIPS.items():
        heads[0]["direct_weights"][COLUMNS + extra] = weight
    return list(heads)
