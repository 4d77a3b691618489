"""The last stage of the network `integrated`. Usage: python FILE TRAINED OUT

The paper's sizes have no due times and hardly an idle robot. A network that is trained on them
forgets to put urgent orders first, and to leave a task to a nearer robot. This gives both back.
Its three figures were chosen by a scan on seeds from five million on, which no suite has.
"""

import sys

import numpy as np

from rmfs_gym import TaskExtra, make_policy
from rmfs_gym.agents.network.weights import PLAIN, WITH_EXTRAS, head_shapes, resized
from rmfs_gym.agents.trained import TrainedPolicy
from rmfs_gym.baselines.observed import COLUMNS, ENTRIES

WAIT_BONUS = 5.0
# The order head gets the weights that its ancestor has for the extras, times this.
ANCESTOR, INHERITED = "integrated-v1", 2.5
SLACK_WEIGHT = -25.0


def finished(trained: TrainedPolicy) -> TrainedPolicy:
    tasks, plain_orders = trained.heads
    width, ancestor = len(tasks["bias"]), make_policy(ANCESTOR).heads[1]
    orders = resized(plain_orders, head_shapes(width, *WITH_EXTRAS))
    for name, first in ("row", COLUMNS), ("direct", COLUMNS), ("context", ENTRIES):
        orders[f"{name}_weights"][first:] = INHERITED * ancestor[f"{name}_weights"][first:]
    orders["direct_weights"][COLUMNS + TaskExtra.SLACK] += SLACK_WEIGHT
    # Without extras, it must rank orders as it was trained to.
    orders["bias"] += plain_orders["bias"] - resized(orders, head_shapes(width, *PLAIN))["bias"]
    tasks = {**tasks, "wait_bias": tasks["wait_bias"] + np.float32(WAIT_BONUS)}
    command = f"{trained.command} && python benchmarks/release/finish_integrated.py"
    return TrainedPolicy([tasks, orders], trained.rules, command)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    finished(make_policy(sys.argv[1])).save(sys.argv[2])
