import gymnasium as gym
import numpy as np
import pytest
from helpers import ROOT, SMALL, random_legal, same_observation

from rmfs_gym import InputError
from rmfs_gym.env.batch.vector import RMFSVectorEnv


@pytest.mark.parametrize(
    ("mode", "threads", "keywords"),
    [
        ("NextStep", 1, SMALL),
        ("SameStep", 1, SMALL | {"pick_time_cv": 1, "order_rate": 200}),
        ("NextStep", 2, {"orders": 9, "floor_file": ROOT / "examples/data/floor.txt"}),
    ],
)
def test_batch_equals_single_envs_bit_for_bit(env_id, mode, threads, keywords):
    ours = gym.make_vec(env_id, num_envs=3, threads=threads, autoreset_mode=mode, **keywords)
    assert isinstance(ours, RMFSVectorEnv)
    singles = gym.vector.SyncVectorEnv(
        [lambda: gym.make(env_id, **keywords)] * 3, autoreset_mode=gym.vector.AutoresetMode(mode)
    )
    observation, expected = ours.reset(seed=7)[0], singles.reset(seed=7)[0]
    generator, episodes = np.random.default_rng(0), 0
    for _ in range(200):
        assert same_observation(observation, expected)
        assert np.array_equal(ours.action_masks(), observation["action_mask"])
        actions = [random_legal({"action_mask": m}, generator) for m in observation["action_mask"]]
        observation, *outcome, info = ours.step(actions)
        expected, *expected_outcome, expected_info = singles.step(actions)
        assert np.array_equal(outcome, expected_outcome)
        for member in np.flatnonzero(outcome[1]):
            episodes += 1
            costs = [i.get("final_info", i)["cost"][member] for i in (info, expected_info)]
            assert costs[0] == costs[1]
            if mode == "SameStep":
                assert same_observation(*(i["final_obs"][member] for i in (info, expected_info)))
    assert episodes >= 6
    assert ours.observation_space.contains(observation)
    assert same_observation(ours.reset()[0], singles.reset()[0])


def test_returned_arrays_are_never_reused():
    env = gym.make_vec("RMFS-v0", num_envs=2, **SMALL)
    first, _ = env.reset(seed=0)
    kept = {name: part.copy() for name, part in first.items()}
    env.step([0, 0])
    assert same_observation(first, kept)


def test_episode_statistics_wrapper_sees_the_cost():
    env = gym.wrappers.vector.RecordEpisodeStatistics(gym.make_vec("RMFS-v0", num_envs=2, orders=3))
    env.reset(seed=0)
    while "episode" not in (info := env.step([0, 0])[4]):
        pass
    assert info["episode"]["r"] == pytest.approx(-info["cost"])


@pytest.mark.parametrize("actions", [[0], [0.0, 0.0], [0, -1], [0, 10**6], [[0, 0]]])
def test_bad_actions_change_nothing(actions):
    env, twin = (gym.make_vec("RMFS-v0", num_envs=2, **SMALL) for _ in range(2))
    with pytest.raises(gym.error.ResetNeeded):
        env.step([0, 0])
    env.reset(seed=0)
    twin.reset(seed=0)
    with pytest.raises(InputError):
        env.step(actions)
    assert same_observation(env.step([1, 1])[0], twin.step([1, 1])[0])
