from collections import Counter

import gymnasium as gym
import numpy as np
import pytest
from helpers import SMALL, play
from scipy import stats

from rmfs_gym import generate_instance
from rmfs_gym.registration import IDS
from rmfs_gym.sim.instances import generator
from rmfs_gym.sim.instances.random import RANDOM, start_stream, uniform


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


@pytest.mark.parametrize(
    ("change", "changed"),
    [
        ({"order_rate": 90}, {"releases"}),
        ({"sku_skew": 1}, {"orders"}),
        ({"rush_share": 0.6}, {"rush"}),
        ({"mean_quantity": 4}, {"quantities"}),
        ({"robots": 5}, {"robots"}),
        ({"skus_per_pod": 7}, {"stock"}),
    ],
    ids=str,
)
def test_each_part_has_random_numbers_of_its_own(change, changed):
    """So a sweep over one keyword compares like with like."""

    def parts(**keywords):
        keywords = {"orders": 50, "max_lines": 1, "order_rate": 60, "mean_quantity": 2} | keywords
        drawn = generate_instance(4, **{"due_in": 900, "rush_share": 0.3} | keywords)
        rush = (np.subtract(drawn.dues, drawn.releases) < 899).tolist()
        own = {name: getattr(drawn, name) for name in ("orders", "releases", "quantities")}
        return own | {"stock": drawn.stock, "robots": drawn.robot_pods, "rush": rush}

    before, after = parts(), parts(**change)
    assert {name for name in before if before[name] != after[name]} == changed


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


def test_quantities_and_rush_orders_have_the_stated_distribution():
    keywords = {"mean_quantity": 3, "unit_time": 1, "due_in": 400, "rush_share": 0.2}
    instance = generate_instance(0, orders=3000, order_rate=100, **keywords)
    counts = np.bincount(np.concatenate(instance.quantities))
    assert counts[0] == 0
    assert stats.chisquare(counts[1:], counts.sum() * np.array([1, 2, 2, 2, 1]) / 8).pvalue > 0.01
    due_ins = Counter(np.subtract(instance.dues, instance.releases).round(6))
    assert due_ins.keys() == {100, 400} and stats.binomtest(due_ins[100], 3000, 0.2).pvalue > 0.01
    assert instance.releases[0] == 0


def test_long_orders_are_cut_off_and_nudged_evenly():
    sizes = np.bincount(list(map(len, generate_instance(0, orders=4000, max_lines=3).orders)))
    assert stats.chisquare(sizes[1:], 4000 * np.array([4, 2, 1]) / 7).pvalue > 0.01
    nudged = np.array(list(map(len, generate_instance(0, orders=600, lines=3000).orders)))
    assert nudged.reshape(3, -1).mean(axis=1) == pytest.approx(5, abs=0.4)


def test_pods_hold_popular_skus_by_the_square_root_of_their_popularity():
    stock = generate_instance(0, sku_skew=1.0, bundle_size=10).stock
    further = np.bincount(np.concatenate(stock)) - 1
    weights = np.arange(1, 3601) ** -0.5
    found, expected = (np.add.reduceat(x, [0, 10, 100, 1000]) for x in (further, weights))
    assert found / found.sum() == pytest.approx(expected / expected.sum(), rel=0.12)


def test_each_sku_and_each_robot_starts_anywhere_alike():
    env = gym.make(
        "RMFS-v0", aisles=0, cross_aisles=0, stations=1, robots=2, skus=10, skus_per_pod=1, orders=1
    )
    homes, starts = np.zeros((2, 10, 10))
    for seed in range(600):
        env.reset(seed=seed)
        instance = env.instance
        homes[range(10), np.ravel(instance.stock)] += 1
        starts[tuple(instance.robot_pods)] += 1
    assert stats.chisquare(homes.ravel()).pvalue > 0.001 and starts.trace() == 0
    assert stats.chisquare(starts[~np.eye(10, dtype=bool)]).pvalue > 0.001


def test_compartments_that_start_empty_are_spread_over_the_pods():
    instance = generate_instance(0, **SMALL, bundle_size=10, skus_per_pod=4, initial_fill=0.7)
    filled = np.array([len(skus) for skus in instance.stock])
    assert set(np.concatenate(instance.units)) == {7} and set(filled) == {3, 4}
    assert np.ptp(np.diff(np.flatnonzero(filled == 3))) <= 1


def test_each_part_is_drawn_from_the_start_of_its_own_stream():
    def first_draws(stream):
        start_stream(random := np.zeros(1, RANDOM)[0], 11, stream)
        return uniform(random), uniform(random)

    env = gym.make("RMFS-v0", pick_time_cv=1, order_rate=360).unwrapped
    env.reset(seed=11)
    (radius, angle), sigma = first_draws(generator.PICK_TIMES), np.sqrt(np.log(2))
    normal = np.sqrt(-2 * np.log(radius)) * np.cos(2 * np.pi * angle)
    duration = env.simulation()[0].drawn_lines["duration"][0]
    assert duration == pytest.approx(10 * np.exp(sigma * normal - sigma**2 / 2))
    assert env.instance.robot_pods[0] == int(1800 * first_draws(generator.STARTS)[0])
