"""Other libraries, each run for real. Tianshou runs as an example, in test_docs.py."""

import importlib.util
import re

import gymnasium as gym
import numpy as np
import pytest
from helpers import SMALL, play, python, same_observation

import rmfs_gym


# PettingZoo's advice on style: it prefers Box observations, and masks that are never empty.
@pytest.mark.filterwarnings("ignore::UserWarning:pettingzoo")
def test_pettingzoo_checks_pass(env_id):
    checks = pytest.importorskip("pettingzoo.test")
    checks.api_test(rmfs_gym.make_aec_env(env_id, **SMALL), num_cycles=200)
    checks.seed_test(lambda: rmfs_gym.make_aec_env(env_id, **SMALL))


@pytest.mark.filterwarnings("ignore::UserWarning:pettingzoo")
def test_pettingzoo_takes_entities_and_a_step_limit():
    checks = pytest.importorskip("pettingzoo.test")
    keywords = SMALL | {"observation": "entities", "max_episode_steps": 25}
    env = rmfs_gym.make_aec_env("RMFS-Operations-v0", **keywords)
    checks.api_test(env, num_cycles=30)
    single = gym.make("RMFS-Operations-v0", **keywords)
    env.reset(seed=0)
    expected, _ = single.reset(seed=0)
    for agent in env.agent_iter():
        observation, _, _, truncated, info = env.last()
        if truncated:
            assert info["cost"] == single.unwrapped.figures()["cost"]
            env.step(None)
            continue
        assert single.unwrapped.view.robot in (None, env.possible_agents.index(agent))
        first = ["tasks", "robots", "context"]
        names = first + sorted(expected.keys() - {*first, "action_mask"})
        flat = np.concatenate([expected[name].ravel() for name in names])
        assert np.array_equal(observation["observation"], flat)
        env.step(action := observation["action_mask"].argmax())
        expected, _, _, cut, _ = single.step(action)
    assert cut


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


@pytest.mark.parametrize("limit", [None, 12])
def test_sb3_batch_equals_dummy_vec_env(env_id, limit):
    vec_env = pytest.importorskip("stable_baselines3.common.vec_env")
    from sb3_contrib.common.maskable.utils import get_action_masks

    ours = rmfs_gym.make_sb3_vec_env(env_id, 3, max_episode_steps=limit, **SMALL)
    theirs = vec_env.DummyVecEnv([lambda: gym.make(env_id, limit, **SMALL)] * 3)
    assert ours.seed(5) == theirs.seed(5)
    assert same_observation(ours.reset(), theirs.reset())
    episodes, returns = 0, np.zeros(3)
    for _ in range(100):
        masks = get_action_masks(ours)
        assert np.array_equal(masks, get_action_masks(theirs))
        mine, other = ours.step(masks.argmax(axis=1)), theirs.step(masks.argmax(axis=1))
        assert same_observation(mine[0], other[0]) and np.array_equal(mine[1:3], other[1:3])
        returns += other[1]
        for member in np.flatnonzero(mine[2]):
            episodes += 1
            info, expected = mine[3][member], other[3][member]
            assert same_observation(info["terminal_observation"], expected["terminal_observation"])
            assert info["episode"]["r"] == pytest.approx(returns[member], rel=1e-5)
            assert {name: info[name] for name in expected if name != "terminal_observation"} == {
                name: value for name, value in expected.items() if name != "terminal_observation"
            }
            returns[member] = 0
    assert episodes >= 3
    assert [view.time for view in ours.get_attr("view")] == [
        v.time for v in theirs.get_attr("view")
    ]
    assert ours.env_method("figures", indices=1) == theirs.env_method("figures", indices=1)


def test_sb3_batch_takes_variants():
    pytest.importorskip("stable_baselines3")
    envs = rmfs_gym.make_sb3_vec_env(num_envs=3, variants=[{"robots": 2}, {}], **SMALL)
    assert envs.reset()["robots"][..., rmfs_gym.RobotFeature.PRESENT].sum(1).tolist() == [2, 4, 2]


def test_vec_normalize_leaves_the_mask_alone_and_survives_saving(tmp_path):
    vec_env = pytest.importorskip("stable_baselines3.common.vec_env")
    from sb3_contrib import MaskablePPO

    def batch():
        return rmfs_gym.make_sb3_vec_env(num_envs=2, strict=True, max_episode_steps=9, **SMALL)

    envs = vec_env.VecNormalize(batch(), norm_obs_keys=["tasks", "robots", "context"])
    MaskablePPO("MultiInputPolicy", envs, n_steps=16, batch_size=32, n_epochs=1, seed=0).learn(32)
    envs.save(tmp_path / "normalise.pkl")
    loaded = vec_env.VecNormalize.load(tmp_path / "normalise.pkl", batch())
    observation = loaded.reset()
    assert np.array_equal(observation["action_mask"], loaded.env_method("action_masks"))
    assert observation["tasks"].min() < 0 and loaded.obs_rms["context"].count > 32


WORKERS = """
import gymnasium as gym, numpy as np
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv

small = {"orders": 5}
workers = make_vec_env("rmfs_gym:RMFS-v0", 1, 0, env_kwargs=small, vec_env_cls=SubprocVecEnv)
assert np.array_equal(workers.reset()["action_mask"], get_action_masks(workers))
print(workers.step([0])[1].item())
workers.close()
spawned = gym.make_vec("rmfs_gym:RMFS-v0", 1, "async", {"context": "spawn"}, orders=5)
spawned.reset(seed=0)
print(spawned.step([0])[1].item())
spawned.close()
"""


def test_fresh_worker_processes_find_the_id_with_its_module():
    pytest.importorskip("sb3_contrib")
    env = gym.make("RMFS-v0", orders=5)
    env.reset(seed=0)
    assert list(map(float, python("-c", WORKERS).split())) == pytest.approx([env.step(0)[1]] * 2)


TORCHRL = """
import gymnasium as gym, rmfs_gym
from tensordict.nn import TensorDictModule
from torchrl.envs import GymEnv, GymWrapper, check_env_specs

batch = gym.make_vec("RMFS-v0", 2, autoreset_mode="SameStep", orders=5)
for env in (
    GymEnv("RMFS-v0", categorical_action_encoding=True, orders=5),
    GymWrapper(batch, categorical_action_encoding=True),
):
    check_env_specs(env)
    env.set_seed(0)
    oldest = TensorDictModule(lambda mask: mask.argmax(-1), ["action_mask"], ["action"])
    data = env.rollout(40, oldest)
    first = data[0] if data.ndim == 2 else data
    print("return", first["next", "reward"].sum().item(), len(first))
"""


def test_torchrl_plays_the_env_and_the_batch():
    if not importlib.util.find_spec("torchrl"):
        pytest.skip("it needs torchrl")
    returns = re.findall(r"return (\S+) (\d+)", python("-c", TORCHRL))
    env = gym.make("RMFS-v0", orders=5)
    assert len(returns) == 2
    for total, steps in returns:
        env.reset(seed=0)  # as `set_seed` does, before the rollout resets again
        env.reset()
        expected = sum(env.step(env.action_masks().argmax())[1] for _ in range(int(steps)))
        assert float(total) == pytest.approx(expected, rel=1e-5)


def test_monitor_reports_the_figures_of_a_truncated_episode():
    monitor = pytest.importorskip("stable_baselines3.common.monitor")
    env = gym.make("RMFS-v0", **SMALL, max_episode_steps=9)
    env = monitor.Monitor(env, info_keywords=("cost", "distance"))
    env.reset(seed=0)
    episode = [env.step(0) for _ in range(9)][-1][4]["episode"]
    assert episode["cost"] == pytest.approx(-episode["r"], abs=1e-5) and episode["distance"] > 0


COLLECTOR = """
import gymnasium as gym, minari, rmfs_gym

env = minari.DataCollector(gym.make("RMFS-v0", orders=4), record_infos=True)
for options in (None, {"minari_autoseed": False}):
    env.reset(options=options)
    while not env.step(0)[2]:
        pass
episodes = list(env.create_dataset("rmfs/test-v0").iterate_episodes())
print([len(each.infos["elapsed"]) - len(each.rewards) for each in episodes])
print(abs(episodes[1].infos["elapsed"].sum() - env.unwrapped.view.time) < 1e-6)
"""


def test_minaris_own_collector_records_infos(tmp_path):
    if not all(map(importlib.util.find_spec, ("minari", "jax"))):
        pytest.skip("it needs Minari and JAX")
    printed = python("-c", COLLECTOR, MINARI_DATASETS_PATH=str(tmp_path), JAX_PLATFORMS="cpu")
    assert printed.split("\n")[:2] == ["[1, 1]", "True"]


def test_sb3_batch_takes_a_users_id_unless_it_would_drop_their_code(monkeypatch):
    pytest.importorskip("stable_baselines3")
    for name, creator in {"Mine-v0": "rmfs_gym:RMFSEnv", "Other-v0": gym.Env}.items():
        spec = gym.envs.registration.EnvSpec(name, creator, max_episode_steps=2, kwargs=SMALL)
        monkeypatch.setitem(gym.registry, name, spec)
    envs = rmfs_gym.make_sb3_vec_env("Mine-v0", 1)
    assert envs.reset()["robots"].shape[1] == SMALL["robots"]
    assert [envs.step([0])[2].item() for _ in range(2)] == [False, True]
    with pytest.raises(rmfs_gym.InputError, match="make_vec_env"):
        rmfs_gym.make_sb3_vec_env("Other-v0", 1)
