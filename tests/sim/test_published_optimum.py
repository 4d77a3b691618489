"""The worked example of Justkowiak et al. (2024), on order and rack sequencing: 4 pod visits."""

from itertools import count, groupby

import gymnasium as gym
import pytest
from helpers import play

import rmfs_gym

PODS = [[1, 2], [0, 3], [4]]
ORDERS = [[3, 4], [0, 1, 3], [0, 1, 4], [1, 2], [0], [0], [1], [0, 1, 2]]
SLOTS = 2
OPTIMUM = 4


@pytest.fixture(scope="module")
def env():
    floor = rmfs_gym.Floor([".....", ".PPP.", ".....", "#bS##"])
    instance = rmfs_gym.Instance(floor, PODS, ORDERS, robot_pods=[0])
    return gym.make("RMFS-Integrated-v0", instance=instance, order_capacity=SLOTS)


def visits(env, policy, seed=0):
    picks = play(env, policy, seed)[1]["picks"]
    return len(list(groupby(pick["pod"] for pick in picks)))


def test_the_example_is_the_one_with_that_optimum():
    """A state is the unstarted orders, and what the started ones lack."""

    def after(pod, waiting, started):
        started = tuple(lacking for skus in started if (lacking := frozenset(skus) - set(pod)))
        if len(started) == SLOTS or not waiting:
            return {(waiting, started)}
        choices = (after(pod, waiting - {order}, (*started, ORDERS[order])) for order in waiting)
        return set().union(*choices)

    states = {(frozenset(range(len(ORDERS))), ())}
    for visit in count(1):
        states = {new for state in states for pod in PODS for new in after(pod, *state)}
        if (frozenset(), ()) in states:
            assert visit == OPTIMUM
            return


def test_priority_reaches_it(env):
    assert visits(env, "priority") == OPTIMUM


def test_no_random_episode_gets_below_it(env):
    counts = [visits(env, "random", seed) for seed in range(40)]
    assert OPTIMUM <= min(counts) < max(counts)
