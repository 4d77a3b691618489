"""A user's own generator of orders."""

import gymnasium as gym
import numpy as np
import pytest
from cases import LITTLE
from helpers import SMALL, play

import rmfs_gym
from rmfs_gym import InputError

FLOOR = {name: value for name, value in LITTLE.items() if name != "orders"}


def pairs(rng, skus):
    """SKUs 2n and 2n + 1 are ordered together, in waves every 100 s. It is not sorted."""
    return [
        {"skus": [2 * n, 2 * n + 1], "release": 100 * int(rng.integers(6))}
        for n in rng.integers(skus // 2, size=30).tolist()
    ]


def test_episode_plays_the_orders_that_demand_returns():
    def listed(rng, skus):
        assert isinstance(rng, np.random.Generator) and skus == 40
        yield {"skus": np.array([7, 3]), "release": 50, "due": 80, "quantities": [2, 9]}
        yield {"skus": [39], "release": 5.5}

    env = gym.make("RMFS-v0", **FLOOR, demand=listed, due_in=600, unit_time=1)
    result, schedule = play(env)
    assert schedule["instance"]["orders"] == [
        {"skus": [39], "release": 5.5, "quantities": [1], "due": 605.5},
        {"skus": [7, 3], "release": 50, "quantities": [2, 9], "due": 80},
    ]
    assert result.late_share == 0.5


def test_orders_depend_on_the_seed_alone():
    env = gym.make("RMFS-Operations-v0", **FLOOR, demand=pairs).unwrapped
    instances = [env.reset(seed=seed) and env.instance for seed in (1, 2, 1)]
    assert instances[0] == instances[2] and instances[0].orders != instances[1].orders
    drawn = rmfs_gym.generate_instance(2, **FLOOR, demand=pairs, preset="operations")
    assert drawn == instances[1]


@pytest.mark.parametrize("seed", [0, 4])
def test_fork_draws_the_rest_from_the_same_demand(seed):
    env = gym.make("RMFS-v0", **FLOOR, demand=pairs).unwrapped
    env.reset(seed=0)
    while env.view.time < 250:
        env.step(0)
    known, fork = len(env.view.orders), env.fork(seed)
    true, drawn = env.instance, fork.instance
    assert drawn.orders[:known] == true.orders[:known] and drawn.orders != true.orders
    assert len(drawn.orders) == 30 and all(b == a + 1 and a % 2 == 0 for a, b in drawn.orders)
    assert all(time % 100 == 0 and time > env.view.time for time in drawn.releases[known:])
    while not fork.step(0)[2]:
        pass
    assert rmfs_gym.check_schedule(fork.schedule()) == []


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_batch_calls_demand_for_each_new_episode(mode):
    envs = gym.make_vec("RMFS-v0", 2, autoreset_mode=mode, **FLOOR, demand=pairs)
    envs.reset(seed=3)
    while not envs.step([0, 0])[2][1]:
        pass
    envs.step([0, 0])
    single = gym.make("RMFS-v0", **FLOOR, demand=pairs).unwrapped
    single.reset(seed=4)
    single.reset()
    assert envs.get_attr("instance")[1] == single.instance


GOOD = {"skus": [1], "release": 0}


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ({"skus": [40], "release": 0}, "skus of demand's order 1 must be .* 0 to 39"),
        ({"skus": [], "release": 0}, "skus of demand's order 1"),
        ({"skus": [2, 2], "release": 0}, "skus of demand's order 1 lists a SKU twice"),
        ({"skus": [1]}, "order 1 lacks the field 'release'"),
        (GOOD | {"release": -1}, "release of demand's order 1"),
        (GOOD | {"release": 9, "due": 8}, "due of demand's order 1"),
        (GOOD | {"quantities": [1, 2]}, "quantities of demand's order 1"),
        (GOOD | {"quantities": [0]}, "quantities of demand's order 1"),
        (GOOD | {"priority": 1}, "order 1 has the field 'priority'"),
        ([1, 2], "order 1 must be a dict"),
    ],
)
def test_bad_order_is_named_with_its_field(order, message):
    with pytest.raises(InputError, match=message):
        gym.make("RMFS-v0", **FLOOR, demand=lambda rng, skus: [GOOD, order])


def broken(rng, skus):
    yield GOOD
    yield {}["missing"]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"demand": broken}, "demand raised KeyError.* at order 1"),
        ({"demand": lambda rng, skus: None}, "demand must return a list"),
        ({"demand": [GOOD]}, "demand must be a function"),
        ({"demand": pairs, "orders": 31}, "returned 30 orders, but each episode has orders=31"),
        ({"demand": pairs, "lines": 90}, "lines cannot be combined with demand"),
    ],
)
def test_bad_demand_is_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        gym.make("RMFS-v0", **FLOOR | keywords)


def test_order_beyond_the_arrays_is_refused_at_reset_and_spoils_nothing():
    lines = [1]
    env = gym.make("RMFS-v0", **FLOOR, demand=lambda *_: [GOOD | {"skus": range(lines[0])}])
    lines[0] = 9
    with pytest.raises(InputError, match="order 0 has 9 SKUs: raise max_lines"):
        env.reset(seed=0)
    lines[0] = 8
    assert play(env)[0].lines == 8


@pytest.mark.parametrize(("backlog", "rest_of_wave"), [(2, 3), (None, 0)])
def test_a_fork_keeps_the_rest_of_a_wave_that_a_full_backlog_holds_back(backlog, rest_of_wave):
    calls = []

    def two_waves(rng, skus):
        calls.append(1)
        return [{"skus": [int(rng.integers(skus))], "release": t} for t in [0] * 6 + [500] * 6]

    keywords = {"orders": 12, "stations": 1, "order_capacity": 1, "backlog": backlog}
    env = gym.make("RMFS-v0", **SMALL | keywords, demand=two_waves).unwrapped
    env.reset(seed=0)
    calls.clear()
    drawn = env.fork(1).simulation()[0].drawn_orders["release"][len(env.view.orders) :]
    assert (drawn.tolist(), len(calls)) == ([0] * rest_of_wave + [500] * 6, 1)
