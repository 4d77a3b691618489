"""Orders that ride with a station's work are found in a backlog of any length."""

import gymnasium as gym
import numpy as np
import pytest
from helpers import ROW_OF_PODS, tiny_env

import rmfs_gym
from rmfs_gym.sim import build


@pytest.mark.parametrize(
    "keywords",
    [
        {"order_rule": "nearby"},
        {"order_rule": "policy", "mean_lines": 4, "max_lines": 12, "orders": 500},
        {"order_rule": "policy", "pod_fill": 0.8, "storage_rule": "nearest", "shortlist": 3},
        {"order_rule": "policy", "shortlist": 8, "max_tasks": 8},
    ],
)
def test_sifting_changes_no_row(keywords, monkeypatch):
    keywords = {"aisles": 7, "cross_aisles": 3, "orders": 900, "sku_skew": 1} | keywords
    sifting = gym.make("RMFS-v0", **keywords).unwrapped
    monkeypatch.setattr(build, "WINDOW", 10**9)
    plain = gym.make("RMFS-v0", **keywords).unwrapped
    assert [len(env.simulation(False)[0].order_skus) > 0 for env in (sifting, plain)] == [1, 0]
    policy, ended = rmfs_gym.make_policy("priority"), False
    (observation, _), _ = sifting.reset(seed=4), plain.reset(seed=4)
    policy.reset(sifting)
    while not ended:
        action = policy(observation)
        (observation, _, ended, *_), other = sifting.step(action), plain.step(action)[0]
        assert np.array_equal(observation["tasks"], other["tasks"])


@pytest.mark.parametrize("place", [256, 257, 299])
def test_an_order_that_can_ride_is_found_wherever_it_stands_in_the_backlog(place):
    """Pod 5 has SKU 12 too, and is requested for the first order."""
    orders, stock = [[5], *[[0]] * 299], [[pod] if pod != 5 else [5, 12] for pod in range(12)]
    orders[place] = [12]
    env = tiny_env(ROW_OF_PODS, orders, [3], stock, order_rule="nearby", order_capacity=2)
    env.reset(seed=0)
    assert np.flatnonzero(env.unwrapped.view.orders.station == 0).tolist() == [0, place]


@pytest.mark.parametrize(("skus", "sifts"), [(2**16 - 1, True), (2**16, False)])
def test_orders_are_sifted_only_if_a_sku_fits_two_bytes(skus, sifts):
    env = gym.make("RMFS-v0", orders=300, order_rule="nearby", skus=skus).unwrapped
    assert bool(len(env.simulation(False)[0].order_skus)) == sifts
