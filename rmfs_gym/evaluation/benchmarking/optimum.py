"""The cheapest episode of a tiny instance, by trying every sequence of actions."""

import copy
import math

import numpy as np

from rmfs_gym.compiled.bundle import restore
from rmfs_gym.env.single import RMFSEnv
from rmfs_gym.env.transition import ENDED, step
from rmfs_gym.evaluation.running.actions import WAIT

# The rules under which the policy takes every decision of the paper's model.
CHOOSING_ALL = {"order_rule": "policy", "pod_rule": "policy"}


def optimum(env: RMFSEnv, seed: int) -> tuple[float, list[int]]:
    """The least cost, and its actions. A branch ends once it costs as much as the best so far."""
    first = env.reset(seed=seed)[0]
    unread = first["tasks"], first["robots"], first["context"]
    states, wait = [env.simulation()[0]], env.view.wait_action  # a state for each depth
    least, best = math.inf, []

    def branch(taken: list[int], paid: float, legal: np.ndarray) -> None:
        nonlocal least, best
        if len(states) == len(taken) + 1:
            states.append(copy.deepcopy(states[0]))
        before, after = states[len(taken) : len(taken) + 2]
        for action in legal.nonzero()[0].tolist():
            restore(after, before)
            mask = np.zeros_like(legal)
            reward, outcome = step(after, action, *unread, mask)
            if paid - reward < least:
                actions = [*taken, WAIT if action == wait else action]
                if outcome & ENDED:
                    least, best = paid - reward, actions
                else:
                    branch(actions, paid - reward, mask)

    branch([], 0.0, first["action_mask"])
    return least, best
