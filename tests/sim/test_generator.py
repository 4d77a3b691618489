from collections import Counter

import gymnasium as gym
import numpy as np
import pytest
from helpers import SMALL, play

from rmfs_gym import generate_instance
from rmfs_gym.registration import IDS


def test_stock_and_orders_have_the_stated_distribution():
    instance = generate_instance(1, orders=20_000)
    assert {len(set(skus)) for skus in instance.stock} == {10}
    holders = Counter(sku for skus in instance.stock for sku in skus)
    assert set(holders) == set(range(3600))
    # One dealt copy, and about Poisson(4) more.
    assert np.var(list(holders.values())) == pytest.approx(4, abs=0.4)
    sizes = Counter(map(len, instance.orders))
    assert max(sizes) == 8
    for lines in (1, 2, 3):
        assert sizes[lines] / 20_000 == pytest.approx(0.5**lines / (1 - 0.5**8), abs=0.01)
    assert len(set(instance.robot_pods)) == 12


@pytest.mark.parametrize("lines", [50, 113, 400])
def test_line_total_is_exact(lines):
    assert sum(map(len, generate_instance(3, orders=50, lines=lines).orders)) == lines


def test_instance_depends_on_the_seed_and_not_on_the_rules(env_id):
    env = gym.make(env_id, **SMALL, dispatch_period=2)
    env.reset(seed=5)
    recipe = SMALL | {"preset": IDS[env_id].get("preset")}
    assert env.instance == generate_instance(5, **recipe) != generate_instance(6, **recipe)


def test_options_leave_the_other_parts_alone():
    plain, timed = generate_instance(2), generate_instance(2, order_rate=60, robots=3)
    assert (plain.stock, plain.orders) == (timed.stock, timed.orders)


def test_poisson_releases_have_their_rate():
    gaps = np.diff(generate_instance(0, orders=5000, order_rate=120).releases)
    assert (gaps.mean(), gaps.std()) == pytest.approx((30, 30), rel=0.06)


def test_skewed_popularity_follows_zipf():
    orders = generate_instance(0, orders=30_000, max_lines=1, sku_skew=1.0).orders
    demand = Counter(sku for (sku,) in orders)
    assert demand[0] / demand[3] == pytest.approx(4, rel=0.15)


def test_random_pick_times_are_the_same_for_all_policies():
    env = gym.make("RMFS-v0", orders=300, pick_time_cv=0.5)
    first, second = (
        {(p["order"], p["sku"]): p["end"] - p["start"] for p in play(env, name)[1]["picks"]}
        for name in ("fifo", "regret")
    )
    assert first == pytest.approx(second)
    times = np.array(list(first.values()))
    assert (times.mean(), times.std()) == pytest.approx((10, 5), rel=0.12)
