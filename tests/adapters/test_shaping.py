"""`ShapedReward` gives the same rewards around every kind of env."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from helpers import SMALL, python

import rmfs_gym
from rmfs_gym.agents.shaping import ShapedReward

STEPS = 70
LIMITS = [{}, {"max_episode_steps": 9}]


def rewards_alone(seed, keywords, idles_at_resets):
    env, rewards = ShapedReward(gym.make("RMFS-v0", **SMALL, **keywords)), []
    env.reset(seed=seed)
    while len(rewards) < STEPS:
        _, reward, terminated, truncated, _ = env.step(0)
        rewards.append(reward)
        if terminated or truncated:
            env.reset()
            rewards += [0.0] * idles_at_resets
    return rewards[:STEPS]


def assert_rewards_as_alone(envs, keywords, idles_at_resets):
    rewards = np.array([envs.step(np.zeros(2, int))[1] for _ in range(STEPS)])
    expected = [rewards_alone(seed, keywords, idles_at_resets) for seed in (3, 4)]
    assert pytest.approx(np.array(expected), abs=1e-5) == rewards.T


def test_shaped_rewards_differ_from_the_cost_by_a_constant_of_the_instance(env_id):
    def surplus(choice):
        env = ShapedReward(gym.make(env_id, **SMALL))
        env.reset(seed=0)
        total, terminated = 0.0, False
        while not terminated:
            _, reward, terminated, _, info = env.step(np.flatnonzero(env.action_masks())[choice])
            total += reward
        return total + info["cost"], info["cost"]

    (first, cost), (last, other_cost) = surplus(0), surplus(-1)
    assert cost != other_cost and first == pytest.approx(last) and first > cost / 4


def test_truncation_changes_no_reward():
    assert rewards_alone(0, {"max_episode_steps": 9}, False)[:9] == rewards_alone(0, {}, False)[:9]


@pytest.mark.parametrize("keywords", LIMITS)
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_batch_is_shaped_as_single_envs_are(mode, keywords):
    envs = ShapedReward(gym.make_vec("RMFS-v0", 2, autoreset_mode=mode, **SMALL, **keywords))
    assert isinstance(envs, gym.vector.VectorEnv) and isinstance(envs, ShapedReward)
    observation, _ = envs.reset(seed=3)
    assert np.array_equal(envs.action_masks(), observation["action_mask"])
    assert_rewards_as_alone(copy.deepcopy(envs), keywords, mode == "NextStep")


# Python warns of a fork whenever a library has started a thread.
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("how", ["sync", "async"])
def test_gymnasiums_own_vector_envs_are_shaped_alike(how):
    envs = ShapedReward(gym.make_vec("RMFS-v0", 2, how, max_episode_steps=30, **SMALL))
    observation, _ = envs.reset(seed=3)
    assert np.array_equal(envs.action_masks(), observation["action_mask"])
    assert_rewards_as_alone(envs, {"max_episode_steps": 30}, True)
    envs.close()


@pytest.mark.parametrize("keywords", LIMITS)
def test_the_sb3_batch_is_shaped_alike(keywords):
    pytest.importorskip("stable_baselines3")
    envs = ShapedReward(venv=rmfs_gym.make_sb3_vec_env(num_envs=2, **SMALL, **keywords))
    envs.seed(3)
    envs.reset()
    assert_rewards_as_alone(copy.deepcopy(envs), keywords, False)


def test_a_last_state_that_is_gone_is_not_guessed():
    same_step = {"autoreset_mode": gym.vector.AutoresetMode.SAME_STEP}
    envs = ShapedReward(gym.make_vec("RMFS-v0", 1, "sync", same_step, max_episode_steps=1, **SMALL))
    envs.reset(seed=0)
    with pytest.raises(rmfs_gym.InputError, match="each of its envs"):
        envs.step([0])


def test_a_subclass_builds_on_the_wrapper_that_fits():
    class Scaled(ShapedReward):
        def __init__(self, env, factor):
            super().__init__(env)
            self.factor = factor

        def step(self, action):
            return self.factor * super().step(action)[1]

    env = Scaled(gym.make("RMFS-v0", **SMALL), 2)
    env.reset(seed=0)
    assert copy.deepcopy(env).step(0) == 2 * rewards_alone(0, {}, False)[0]


@pytest.mark.parametrize(
    "make",
    [
        lambda: "RMFS-v0",
        lambda: gym.make("CartPole-v1"),
        lambda: gym.make_vec("CartPole-v1"),
        lambda: gym.make_vec("CartPole-v1", vectorization_mode="sync"),
    ],
)
def test_other_envs_are_refused(make):
    with pytest.raises(rmfs_gym.InputError, match="wraps an RMFS env"):
        ShapedReward(make())


def test_shaping_needs_no_torch():
    code = "import sys; from rmfs_gym.agents import ShapedReward; print('torch' in sys.modules)"
    assert python("-c", code) == "False\n"
