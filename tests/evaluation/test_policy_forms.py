"""Every form of policy plays: names, functions, models, those with wrappers, users' ids."""

import json
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from helpers import DATA, SMALL, SMALL_FLAGS

import rmfs_gym
from rmfs_gym import InputError, TaskFeature, compare, make_policy, run_episode

MODULE = """
import gymnasium as gym, numpy as np, rmfs_gym

class Nearness(gym.ObservationWrapper):
    def observation(self, o):
        distance = o["tasks"][:, rmfs_gym.TaskFeature.EMPTY_DISTANCE]
        return o | {"nearness": np.where(o["action_mask"][:-1], -distance, -9)}

def nearest(observation):
    return observation["nearness"].argmax()

def make(**keywords):
    return Nearness(gym.make("RMFS-v0", **keywords))

gym.register("Slow-v0", "rmfs_gym:RMFSEnv", kwargs={"speed": 0.5})
gym.register("Near-v0", make, kwargs={"speed": 0.5})
"""


@pytest.fixture
def own_module(cli):
    Path("own_forms.py").write_text(MODULE)
    yield
    sys.modules.pop("own_forms", None)
    for name in ("Slow-v0", "Near-v0"):
        gym.registry.pop(name, None)


def weighted(observation, weight=0.0):
    tasks = observation["tasks"]
    score = tasks[:, TaskFeature.EMPTY_DISTANCE] - weight * tasks[:, TaskFeature.AGE]
    return np.where(observation["action_mask"][:-1], score, np.inf).argmin()


def cost_of(policy, **keywords):
    return run_episode(gym.make("RMFS-v0", **SMALL | keywords), policy, 0).cost


def test_run_episode_takes_a_name_or_a_function():
    assert cost_of("regret+k=2") == cost_of(make_policy("regret", k=2))
    assert cost_of(weighted) == cost_of("nearest") != cost_of(make_policy(weighted, weight=1e3))
    with pytest.raises(InputError, match="order_rule='nearby'"):
        cost_of("nearest+order_rule=nearby")
    with pytest.raises(InputError, match="no policy"):
        cost_of(3)


def test_policy_brings_its_wrappers(cli, own_module):
    wrapped = "own_forms:nearest+wrappers=own_forms:Nearness"
    out = cli(f"compare --policies nearest,{wrapped} --episodes 2 {SMALL_FLAGS} --json")[1]
    assert json.loads(out)["policies"][wrapped]["gap"] == 0
    module = sys.modules["own_forms"]
    assert cost_of(make_policy(module.nearest, wrappers=[module.Nearness])) == cost_of("nearest")


def test_users_ids_play(cli, own_module, caplog):
    slow = cost_of("nearest", speed=0.5)
    for env_id, policy in (("Slow-v0", "nearest"), ("Near-v0", "own_forms:nearest")):
        flags = f"--env own_forms:{env_id} {SMALL_FLAGS} --json"
        assert json.loads(cli(f"run --policy {policy} {flags}")[1])["cost"] == slow
        report = json.loads(cli(f"compare --policies {policy},qin --episodes 1 {flags}")[1])
        assert report["policies"][policy]["cost"] == slow
    assert cli(f"generate --env own_forms:Slow-v0 {SMALL_FLAGS}")[0] == 0
    assert rmfs_gym.Instance.load("instance.json").constants.speed == 0.5
    assert "code or a step limit of its own" in cli("generate --env own_forms:Near-v0")[2]

    out = cli("benchmark --suite tiny --env own_forms:Near-v0 --policies own_forms:nearest --json")
    policies = json.loads(out[1])["policies"]
    assert policies["own_forms:nearest"]["cost"] == pytest.approx(policies["nearest"]["cost"])
    assert "speed of own_forms:Near-v0 is left out" in caplog.text


def test_released_zip_plays_as_its_model_does(caplog):
    sb3_contrib = pytest.importorskip("sb3_contrib")
    path = DATA / "maskable-ppo-0.1.0.zip"
    model = sb3_contrib.MaskablePPO.load(path, device="cpu")

    def by_hand(observation):
        mask = observation["action_mask"].astype(bool)
        return model.predict(observation, action_masks=mask, deterministic=True)[0]

    assert cost_of(path) == cost_of(model) == cost_of(by_hand)
    assert "runs the code in it" in caplog.text
    result = run_episode(gym.make("RMFS-v0", **SMALL | {"stations": 1, "robots": 2}), path, 0)
    assert result.illegal_actions == 0 and "cut or padded" not in caplog.text


def test_stock_model_plays_with_its_normalization_and_at_other_sizes(tmp_path, caplog):
    sb3_contrib = pytest.importorskip("sb3_contrib")
    from stable_baselines3.common.vec_env import VecNormalize

    batch = rmfs_gym.make_sb3_vec_env(num_envs=2, **SMALL)
    scaled = VecNormalize(batch, norm_obs_keys=["tasks", "context"])
    scaled.reset()
    model = sb3_contrib.MaskablePPO("MultiInputPolicy", scaled, n_steps=32, seed=0, device="cpu")
    model.save(tmp_path / "m.zip")
    scaled.save(tmp_path / "norm.pkl")

    def by_hand(observation):
        mask = observation["action_mask"].astype(bool)
        return model.predict(scaled.normalize_obs(observation), None, None, True, mask)[0]

    saved = make_policy(tmp_path / "m.zip", normalization=tmp_path / "norm.pkl")
    assert cost_of(model) == cost_of(saved) == cost_of(by_hand) != cost_of(tmp_path / "m.zip")
    assert "add +normalization=" in caplog.text
    for size in ({"stations": 1, "robots": 2}, {"stations": 3, "robots": 9}):
        (result,) = compare({"m": saved}, episodes=1, **SMALL | size).results["m"]
        assert result.illegal_actions == 0
    assert "cut or padded" in caplog.text
    with pytest.raises(InputError, match="wrappers and keywords of its training"):
        cost_of(make_policy(model, wrappers=gym.wrappers.FlattenObservation))
    (tmp_path / "bad.zip").write_text("no zip")
    with pytest.raises(InputError, match="not a Stable-Baselines3 model"):
        make_policy(tmp_path / "bad.zip")


def test_a_name_holds_parameters_and_rules_in_python_too():
    policy = make_policy("rollout+base=priority+budget=7+order_rule=policy+max_tasks=auto")
    assert policy.budget == 7 and policy.rules == {"order_rule": "policy", "max_tasks": "auto"}
    assert cost_of(make_policy("regret+k=2"), robots=8) == cost_of("regret+k=2", robots=8)
    auto = make_policy("nearest", rules={"max_tasks": "auto"})
    assert cost_of(auto, max_tasks="auto") == cost_of("nearest")


def test_a_function_says_of_itself_what_an_object_can():
    def peeking(observation, **unused):
        return weighted(observation)

    assert make_policy(peeking, rules={"shortlist": 3}).rules == {"shortlist": 3}
    peeking.offline, peeking.rules = True, {"order_rule": "policy"}
    row = rmfs_gym.benchmark({"mine": peeking}, "tiny").to_dict()["policies"]["mine"]
    assert (row["offline"], row["track"], row["rank"]) == (True, "integrated", None)


def test_an_id_with_a_preset_brings_its_rules_to_the_benchmark():
    report = rmfs_gym.benchmark({"mine": "nearest"}, "tiny", env_id="RMFS-Operations-v0")
    assert report.to_dict()["policies"]["mine"]["track"] == "integrated"


def test_labels_may_be_numbers():
    comparison = compare({2: "regret+k=2", 3: "regret+k=3"}, reference=3, episodes=2, **SMALL)
    assert comparison.gap(3).mean == 0 and comparison.cost(2).mean > 0
    assert "gap to" in str(comparison)


def test_a_model_without_extras_plays_operations_as_it_predicts_and_is_searched_over():
    path = DATA / "maskable-ppo-0.1.0.zip"
    model = pytest.importorskip("sb3_contrib").MaskablePPO.load(path, device="cpu")
    env = gym.make("RMFS-Operations-v0", orders=200, battery_time=700)
    direct = run_episode(env, lambda seen: int(model.predict(seen, deterministic=True)[0]), 0)
    assert run_episode(env, model, 0).cost == direct.cost and direct.charges
    assert cost_of(make_policy("rollout", base=model, budget=6)) <= cost_of(model)


def test_a_parameter_that_a_function_lacks_is_named():
    with pytest.raises(InputError, match="its parameters are: observation, weight"):
        make_policy(weighted, wieght=1)


def test_rules_that_are_given_for_a_model_are_no_guess_any_more():
    algorithm = pytest.importorskip("sb3_contrib").MaskablePPO
    model = algorithm("MultiInputPolicy", gym.make("RMFS-v0", **SMALL))
    loose = make_policy(model).loose_rules
    given = make_policy(model, rules={"allow_wait": False})
    assert "allow_wait" in loose and given.loose_rules == loose - {"allow_wait"}


@pytest.mark.parametrize("info", [{}, {"makespan": 1.0}], ids=str)
@pytest.mark.parametrize(("terminated", "is_early"), [(True, True), (True, False), (False, False)])
def test_an_episode_is_whole_if_it_terminates_with_its_figures_or_its_work_done(
    terminated, is_early, info
):
    class Ending(gym.Wrapper):
        def step(self, action):
            observation, reward, done, *_ = self.env.step(action)
            ends = done or is_early
            return observation, reward, ends and terminated, ends and not terminated, info

    result = rmfs_gym.run_episode(Ending(gym.make("RMFS-v0", **SMALL)), "nearest", 0)
    assert result.truncated == (not terminated or (is_early and not info))
