"""`ShapedReward` gives the same rewards around every kind of env."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from helpers import SMALL, python

import rmfs_gym
from rmfs_gym.agents.shaping import ShapedReward
from rmfs_gym.env.cost_to_come import cost_to_come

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


@pytest.mark.parametrize("keywords", LIMITS)
def test_a_step_that_only_resets_earns_nothing(keywords):
    env = ShapedReward(gym.wrappers.Autoreset(gym.make("RMFS-v0", **SMALL, **keywords)))
    env.reset(seed=3)
    assert [env.step(0)[1] for _ in range(STEPS)] == rewards_alone(3, keywords, True)


def test_a_refused_reset_changes_nothing():
    envs = ShapedReward(gym.make_vec("RMFS-v0", 2, max_episode_steps=9, **SMALL))
    envs.reset(seed=3)
    step = envs.step

    def refuse_and_step(actions):
        with pytest.raises(rmfs_gym.InputError):
            envs.reset(seed=-1)
        return step(actions)

    envs.step = refuse_and_step
    assert_rewards_as_alone(envs, {"max_episode_steps": 9}, True)


@pytest.mark.parametrize("how", ["vector_entry_point", "sync"])
def test_envs_that_are_reset_by_a_mask_are_shaped_alike(how):
    mode = {"autoreset_mode": gym.vector.AutoresetMode.DISABLED}
    options = {"vector_kwargs": mode} if how == "sync" else mode
    envs = ShapedReward(gym.make_vec("RMFS-v0", 2, how, **options, **SMALL))
    envs.reset(seed=3)
    step = envs.step

    def step_and_reset(actions):
        outcome = step(actions)
        if outcome[2].any():
            envs.reset(options={"reset_mask": outcome[2]})
        return outcome

    envs.step = step_and_reset
    assert_rewards_as_alone(envs, {}, False)


def first_order_rewards(price):
    """Of each row of the first order decision, and the rows' slack."""
    keywords = {"due_in": 900, "rush_share": 0.5, "rush_due_in": 30, "cost_per_late_hour": price}
    env, rewards = ShapedReward(gym.make("RMFS-Integrated-v0", **SMALL, **keywords)), []
    observation, _ = env.reset(seed=0)
    rows = np.flatnonzero(observation["action_mask"][:-1])
    for row in rows:
        env.reset(seed=0)
        rewards.append(env.step(row)[1])
    return np.array(rewards), observation["task_extras"][rows, rmfs_gym.TaskExtra.SLACK]


def test_starting_an_urgent_order_earns_more_at_once():
    (priced, slack), (free, _) = first_order_rewards(9), first_order_rewards(0)
    bonus, is_rush = priced - free, slack < slack.mean()
    assert bonus[is_rush].min() > 3 * bonus[~is_rush].max() > 0


def test_with_due_times_missing_charge_and_waiting_bundles_count():
    env = gym.make("RMFS-Operations-v0", orders=600).unwrapped
    env.reset(seed=0)
    sim = env.simulation()[0]
    full = cost_to_come(sim)
    sim.robots["battery"] /= 2
    drained = cost_to_come(sim)
    sim.stations["unclaimed"][-1] += 5
    assert full < drained < cost_to_come(sim)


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
