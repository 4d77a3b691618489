"""The cheapest episode of a tiny instance, by trying every sequence of actions."""

import copy
import math

import numpy as np

from rmfs_gym.compiled.bundle import restore
from rmfs_gym.env.single import RMFSEnv
from rmfs_gym.env.transition import write_mask
from rmfs_gym.evaluation.running.actions import WAIT
from rmfs_gym.sim.agents.manager import play
from rmfs_gym.sim.codes import FINISHED
from rmfs_gym.sim.figures import cost_so_far

# The rules under which the policy takes every decision of the paper's model.
CHOOSING_ALL = {"order_rule": "policy", "pod_rule": "policy"}


def optimum(env: RMFSEnv, seed: int) -> tuple[float, list[int]]:
    """The least cost, and its actions. A branch ends once it costs as much as the best so far."""
    env.reset(seed=seed)
    states, wait = [env._sim], env._wait_action
    least, best = math.inf, []
    mask = env.action_masks()

    def branch(taken: list[int]) -> None:
        nonlocal least, best
        if len(states) == len(taken) + 1:
            states.append(copy.deepcopy(states[0]))
        before, after = states[len(taken) : len(taken) + 2]
        write_mask(before, mask)
        for action in np.flatnonzero(mask).tolist():
            restore(after, before)
            play(after, action)
            if (cost := cost_so_far(after)) >= least:
                continue
            actions = [*taken, WAIT if action == wait else action]
            if after.manager.decision == FINISHED:
                least, best = cost, actions
            else:
                branch(actions)

    branch([])
    return least, best
