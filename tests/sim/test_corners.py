"""Keywords at their limits, and options that meet in rare states."""

import math
import re

import gymnasium as gym
import numpy as np
import pytest
from cases import LITTLE, shop
from helpers import play

import rmfs_gym
from rmfs_gym import InputError, TaskExtra


def decisions(env, choose=lambda observation: observation["action_mask"].argmax()):
    observation, terminated = env.reset(seed=0)[0], False
    while not terminated:
        yield observation
        observation, _, terminated, _, _ = env.step(choose(observation))


@pytest.mark.parametrize("floor", [{"stations": 4}, {"aisles": 5, "cross_aisles": 3}])
def test_the_smallest_battery_that_is_advised_finishes_the_episode(floor):
    with pytest.raises(InputError, match="battery_time") as refusal:
        gym.make("RMFS-Bidirectional-v0", battery_time=1, **floor)
    least = int(re.search(r"(\d+) s", str(refusal.value))[1])
    env = gym.make("RMFS-Bidirectional-v0", orders=50, battery_time=least, **floor)
    _, schedule = play(env, "fifo")
    assert env.unwrapped.figures()["charges"] > 12 and not rmfs_gym.check_schedule(schedule)


def test_an_instance_is_due_alike_as_a_keyword_and_as_a_reset_option():
    instance, due = rmfs_gym.generate_instance(0, **LITTLE), {"due_in": 20, "rush_share": 0.5}
    priced = due | {"cost_per_late_hour": 20}
    fixed = rmfs_gym.run_episode(gym.make("RMFS-v0", instance=instance, **priced), "nearest", 0)
    env = gym.make("RMFS-v0", **LITTLE | priced)
    once = rmfs_gym.run_episode(env, "nearest", 0, {"instance": instance})
    assert once.cost == fixed.cost and once.cost_lateness > 0
    with pytest.raises(InputError, match="due_in"):
        gym.make("RMFS-v0", instance=env.unwrapped.instance, **due)


def test_order_rows_hold_the_most_urgent_order_of_a_long_backlog():
    keywords = {"orders": 1000, "due_in": 20_000, "rush_share": 0.005, "order_rule": "policy"}
    env = gym.make("RMFS-v0", **keywords).unwrapped
    env.reset(seed=0)
    rushed = np.flatnonzero(env.view.orders.due < 20_000)
    assert rushed.max() > 256
    for _ in rushed:
        assert env.view.tasks.due.min() < 20_000
        assert len(set(env.view.tasks.order)) == len(env.view.tasks)
        env.step(env.view.tasks.due.argmin())


def test_two_lines_of_a_sku_are_not_promised_the_same_units():
    # Two orders want 3 units each. One pod has 4, and another 2.
    fields = {"units": [[4], [2], *[[1]] * 10], "quantities": [[3], [3]]}
    stock = [[0], [0], *([sku] for sku in range(1, 11))]
    env = shop([[0], [0]], [5], stock=stock, fields=fields, bundle_size=4, pod_rule="policy")
    env.reset(seed=0)
    rows = env.unwrapped.view.tasks
    offered = {
        pod: (lines, units)
        for pod, lines, units in zip(rows.pod, rows.lines, rows.units, strict=True)
    }
    assert (offered[0], offered[1]) == ((2, 4), (1, 2))


def test_rush_follows_the_clock_between_events():
    env = gym.make("RMFS-v0", orders=40, due_in=300, dispatch_period=60).unwrapped
    rushed = 0
    for observation in decisions(env):
        rows = env.view.tasks
        is_soon = rows.due < env.view.time + 2 * env.view.time_scale
        assert list(observation["task_extras"][: len(is_soon), TaskExtra.RUSH] > 0) == list(is_soon)
        rushed += is_soon.sum()
    assert rushed


def test_no_pick_is_shorter_than_its_packing():
    env = gym.make("RMFS-v0", orders=300, pick_time_cv=1, pack_time=8)
    durations = [pick["end"] - pick["start"] for pick in play(env)[1]["picks"]]
    assert min(durations) > 8 and math.isclose(np.mean(durations), 10, abs_tol=0.3)


def test_too_many_bundles_are_refused_before_memory_runs_out():
    with pytest.raises(InputError, match="raise bundle_size"):
        gym.make("RMFS-v0", bundle_size=1, mean_quantity=1000, orders=200_000)
