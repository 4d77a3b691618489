"""Orders that ride with a station's work are found in a backlog of any length."""

import gymnasium as gym
import numpy as np
import pytest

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
