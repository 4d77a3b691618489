"""Seeded property tests: any size, any rules, any actions."""

import gymnasium as gym
import numpy as np
import pytest
from helpers import SMALL, play, same_observation

import rmfs_gym

EXTREMES = [
    {"orders": 1, "robots": 1, "stations": 1},
    {"orders": 2, "robots": 30},
    {"orders": 2, "lines": 1400, "max_lines": 700, "mean_lines": 700},
    {"orders": 30, "max_tasks": 1},
    {"orders": 30, "robots": 9, "aisles": 0, "cross_aisles": 0, "stations": 1},
    {"orders": 20, "pick_time": 0, "lift_time": 0, "buffer": 0},
]


def random_keywords(generator):
    def choice(*values):
        return values[generator.integers(len(values))]

    aisles = choice(1, 2, 5)
    return {
        "aisles": aisles,
        "cross_aisles": choice(0, 1, 3),
        "stations": int(generator.integers(1, aisles + 2)),
        "orders": choice(1, 7, 30),
        "robots": choice(1, 3, 12),
        "buffer": choice(0, 1, 5, 7),
        "order_capacity": choice(1, 5),
        "cell_size": choice(1.0, 1.7),
        "lanes": choice("unidirectional", "bidirectional"),
        "conflict_free": choice(False, True),
        "order_rule": choice("auction", "fifo", "nearby", "policy"),
        "pod_rule": choice("auction", "policy"),
        "dispatch_period": choice(0, 0, 3),
        "order_rate": choice(None, None, 100),
        "pick_time_cv": choice(0, 1),
        "sku_skew": choice(0, 1.5),
        "max_tasks": choice(None, 5),
    }


def check_properties(env, seed):
    """Plays legal, illegal and waiting actions twice over."""
    histories = []
    for _ in range(2):
        generator = np.random.default_rng(seed)
        observation, _ = env.reset(seed=seed)
        history, terminated = [], False
        while not terminated:
            assert len(history) < 100_000
            mask = observation["action_mask"]
            assert mask[:-1].any()
            assert np.array_equal(mask, env.action_masks())
            legal = np.flatnonzero(mask)
            options = generator.integers(len(mask)), generator.choice(legal), legal[-1]
            action = options[generator.integers(3)]
            observation, reward, terminated, truncated, info = env.step(action)
            assert info["illegal_action"] == (not mask[action])
            assert reward <= 0 and not truncated
            history.append((observation, reward))
        histories.append(history)
    assert all(
        same_observation(a[0], b[0]) and a[1] == b[1] for a, b in zip(*histories, strict=True)
    )
    assert all(env.observation_space.contains(observation) for observation, _ in history[::3])
    assert sum(reward for _, reward in history) == pytest.approx(-info["cost"])
    schedule = env.schedule()
    assert rmfs_gym.check_schedule(schedule) == []
    assert schedule["cost"] == info["cost"]
    wanted = [(order, sku) for order, skus in enumerate(env.instance.orders) for sku in skus]
    assert sorted((pick["order"], pick["sku"]) for pick in schedule["picks"]) == sorted(wanted)


@pytest.mark.parametrize("keywords", EXTREMES, ids=str)
def test_extreme_sizes(env_id, keywords):
    check_properties(gym.make(env_id, **keywords), seed=1)


@pytest.mark.parametrize("seed", range(60))
def test_random_settings(seed):
    check_properties(gym.make("RMFS-v0", **random_keywords(np.random.default_rng(seed))), seed)


@pytest.mark.parametrize("lanes", ["unidirectional", "bidirectional"])
def test_one_robot_costs_the_same_with_either_routing(lanes):
    free, careful = (
        play(gym.make("RMFS-v0", orders=30, robots=1, lanes=lanes, conflict_free=on))[0].cost
        for on in (False, True)
    )
    assert careful == pytest.approx(free, rel=0.005)


def test_planners_cannot_see_pick_times_before_they_happen():
    envs = [gym.make("RMFS-v0", **SMALL, pick_time_cv=cv) for cv in (0, 2)]
    observations = [env.reset(seed=0)[0] for env in envs]
    while envs[0].view.time == 0:
        assert same_observation(*observations)
        assert np.array_equal(envs[0].view.robots, envs[1].view.robots)
        observations = [env.step(0)[0] for env in envs]
