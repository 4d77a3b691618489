import gymnasium as gym
import numpy as np
import pytest
from helpers import SMALL, play, same_observation

import rmfs_gym


# PettingZoo's advice on style: it prefers Box observations, and masks that are never empty.
@pytest.mark.filterwarnings("ignore::UserWarning:pettingzoo")
def test_pettingzoo_checks_pass(env_id):
    checks = pytest.importorskip("pettingzoo.test")
    checks.api_test(rmfs_gym.make_aec_env(env_id, **SMALL), num_cycles=200)
    checks.seed_test(lambda: rmfs_gym.make_aec_env(env_id, **SMALL))


def test_each_robot_agent_collects_minus_the_cost():
    pytest.importorskip("pettingzoo")
    env = rmfs_gym.make_aec_env(**SMALL)
    env.reset(seed=1)
    returns = dict.fromkeys(env.agents, 0.0)
    for agent in env.agent_iter():
        observation, reward, terminated, _, _ = env.last()
        returns[agent] += reward
        env.step(None if terminated else observation["action_mask"].argmax())
    cost = play(gym.make("RMFS-v0", **SMALL), "fifo", 1)[0].cost
    assert list(returns.values()) == pytest.approx([-cost] * 4)


@pytest.mark.filterwarnings("ignore:.*unconventional shape")
def test_stable_baselines3_checker_passes(env_id):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    checker.check_env(gym.make(env_id, **SMALL))


def test_sb3_batch_equals_dummy_vec_env(env_id):
    vec_env = pytest.importorskip("stable_baselines3.common.vec_env")
    from sb3_contrib.common.maskable.utils import get_action_masks

    ours = rmfs_gym.make_sb3_vec_env(env_id, 3, **SMALL)
    theirs = vec_env.DummyVecEnv([lambda: gym.make(env_id, **SMALL)] * 3)
    assert ours.seed(5) == theirs.seed(5)
    assert same_observation(ours.reset(), theirs.reset())
    episodes = 0
    for _ in range(100):
        masks = get_action_masks(ours)
        assert np.array_equal(masks, get_action_masks(theirs))
        mine, other = ours.step(masks.argmax(axis=1)), theirs.step(masks.argmax(axis=1))
        assert same_observation(mine[0], other[0]) and np.array_equal(mine[1:3], other[1:3])
        for member in np.flatnonzero(mine[2]):
            episodes += 1
            info, expected = mine[3][member], other[3][member]
            assert same_observation(info["terminal_observation"], expected["terminal_observation"])
            assert info["episode"]["r"] == -expected["cost"]
    assert episodes >= 3
