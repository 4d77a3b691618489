"""A policy plays the game that it learnt, with the weights that it has, and nothing else counts."""

import json
import random
import sys
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from helpers import SMALL, SMALL_FLAGS

import rmfs_gym
from rmfs_gym import InputError, RunError, compare, make_policy, run_episode
from rmfs_gym.evaluation.contestant import Contestant
from rmfs_gym.evaluation.running import runner, sending
from rmfs_gym.evaluation.running.env_factory import EnvFactory
from rmfs_gym.evaluation.running.jobs import Job, run_job


def first(observation):
    return observation["action_mask"].argmax()


def costs(comparison):
    return {name: [r.cost for r in results] for name, results in comparison.results.items()}


@pytest.fixture
def registered():
    def register(entry_point):
        gym.register("Own-v0", entry_point, disable_env_checker=True, order_enforce=False)
        return "Own-v0"

    yield register
    gym.registry.pop("Own-v0", None)


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Writes and imports `held.py`."""

    def write(code):
        (tmp_path / "held.py").write_text(code)
        return __import__("held")

    monkeypatch.syspath_prepend(tmp_path)
    yield write
    sys.modules.pop("held", None)


def in_a_fresh_import(spec, seed=0):
    """What a worker gets, which imports the user's module for itself."""
    job = Job(Contestant.of("mine", spec), EnvFactory.of("RMFS-v0", SMALL), seed)
    task, here = sending.Parcels([job]).task(job), run_job(job).result.cost
    del sys.modules["held"]
    return here, sending.run_job_sent(*task)


def new_model(env_id="RMFS-v0", **keywords):
    sb3_contrib = pytest.importorskip("sb3_contrib")
    envs = rmfs_gym.make_sb3_vec_env(env_id, 2, **SMALL, **keywords)
    return sb3_contrib.MaskablePPO("MultiInputPolicy", envs, n_steps=32, seed=0, device="cpu")


def test_a_model_keeps_the_rules_that_it_was_trained_under(tmp_path):
    new_model(allow_wait=False).save(tmp_path / "m.zip")
    policies = {"m": tmp_path / "m.zip", "waits": f"{tmp_path / 'm.zip'}+allow_wait=true"}
    home = compare(policies, episodes=2, **SMALL)
    assert home.rules == {"m": {"allow_wait": False}, "waits": {}}
    away = compare(policies, "RMFS-Integrated-v0", episodes=2, **SMALL)
    assert costs(away) == costs(home) and away.rules["m"]["order_rule"] == "auction"
    # A rule that hands it no new decision is the user's to choose.
    other = compare(policies, episodes=1, order_rule="fifo", **SMALL)
    assert other.rules["m"] == {"allow_wait": False}
    with pytest.raises(InputError, match="allow_wait=False"):
        run_episode(gym.make("RMFS-v0", **SMALL), policies["m"])


def test_a_model_that_chooses_orders_enters_that_track():
    report = rmfs_gym.benchmark({"m": new_model("RMFS-Integrated-v0")}, "tiny")
    assert report.to_dict()["policies"]["m"]["track"] == "integrated"


@pytest.mark.parametrize("algorithm", ["PPO", "DQN", "ARS", "RecurrentPPO"])
def test_a_saved_flat_model_plays_any_id_and_size_as_it_is(algorithm, tmp_path):
    libraries = map(pytest.importorskip, ("stable_baselines3", "sb3_contrib"))
    kind = next(getattr(each, algorithm) for each in libraries if hasattr(each, algorithm))
    network = "MlpLstmPolicy" if algorithm == "RecurrentPPO" else "MlpPolicy"
    small = {"DQN": {"buffer_size": 10}, "ARS": {"zero_policy": False}}.get(algorithm, {})
    model = kind(network, gym.make("RMFS-Flat-v0", candidates=4), seed=1, device="cpu", **small)
    model.save(path := tmp_path / "m.zip")
    env, state = gym.make("RMFS-Flat-v0", candidates=4, **SMALL), None
    observation, has_ended = env.reset(seed=0)[0], False
    while not has_ended:
        action, state = model.predict(observation, state, deterministic=True)
        observation, _, has_ended, _, info = env.step(int(action))
    for env_id in ("RMFS-v0", "RMFS-Flat-v0", "RMFS-Integrated-v0"):
        assert costs(compare({"m": path}, env_id, episodes=1, **SMALL))["m"] == [info["cost"]]
    entry = rmfs_gym.benchmark({"m": path}, "tiny").to_dict()["policies"]["m"]
    assert (entry["track"], entry["illegal_actions"]) == ("dispatch", 0)


def test_a_model_s_likeliest_action_is_the_one_that_it_takes():
    env, policy = gym.make("RMFS-v0", **SMALL), make_policy(new_model())
    observation = env.reset(seed=0)[0]
    policy.reset(env)
    chances = policy.probabilities(observation)
    assert chances.argmax() == policy(observation)
    assert chances @ observation["action_mask"] == pytest.approx(1)


def test_our_policies_keep_the_whole_table_on_the_flat_id():
    ours = ["regret", "priority", "learned"]
    flat, usual = (compare(ours, env_id, episodes=1) for env_id in ("RMFS-Flat-v0", "RMFS-v0"))
    assert costs(flat) == costs(usual)


def test_a_policy_sets_what_it_is_shown_in_any_track():
    def shown(observation):
        assert observation["task_extras"].shape[0] == 3
        return first(observation)

    policy = make_policy(shown, rules={"candidates": 3, "extras": True})
    assert (
        rmfs_gym.benchmark({"m": policy}, "tiny").to_dict()["runs"]["m"][0]["track"] == "dispatch"
    )
    assert run_episode(gym.make("RMFS-v0", candidates=3, due_in=9, **SMALL), policy).orders == 12


def test_episodes_of_a_demand_function_resume_and_are_its_own(tmp_path, caplog):
    def demand_of(sku):
        return lambda rng, skus: [{"skus": [sku], "release": 0}] * 12

    played = [
        costs(compare(["fifo"], episodes=1, out=tmp_path, demand=demand_of(sku), **SMALL))
        for sku in (1, 2, 1)
    ]
    assert played[0] == played[2] != played[1]
    assert caplog.messages == ["resuming: 1 of 1 episodes are done"]


def test_run_episode_holds_a_function_to_its_rules():
    policy = make_policy(first, rules={"order_rule": "auction"})
    assert run_episode(gym.make("RMFS-v0", **SMALL), policy, 0).orders == 12
    with pytest.raises(InputError, match="order_rule='auction'"):
        run_episode(gym.make("RMFS-Integrated-v0", **SMALL), policy, 0)


def test_a_worker_gets_the_globals_as_they_are_now(module):
    held = module(
        "PLACE = [0]\ndef rule(o):\n    return o['action_mask'][:-1].nonzero()[0][PLACE[0]]"
    )
    before = in_a_fresh_import("held:rule")[0]
    sys.modules["held"], held.PLACE[0] = held, -1
    here, there = in_a_fresh_import("held:rule")
    assert there.result.cost == here != before


NETWORK = """
import threading, torch
LOCK, network = threading.Lock(), torch.nn.Linear(1, 1)
def rule(o):
    with LOCK:
        return o["action_mask"][:-1].nonzero()[0][-int(network.bias > 0)]
"""


def test_a_worker_that_imports_other_weights_hands_the_job_back(module, monkeypatch, caplog):
    pytest.importorskip("torch")
    module(NETWORK)

    def on_cores(function, tasks, workers):
        del sys.modules["held"]
        return [(key, function(*task)) for key, task in tasks.items()]

    alone = costs(compare(["held:rule"], episodes=3, **SMALL))
    monkeypatch.setattr(runner, "SERIAL_SECONDS", -1)
    monkeypatch.setattr(runner, "on_cores", on_cores)
    assert costs(compare(["held:rule"], episodes=3, workers=2, **SMALL)) == alone
    assert "gets other weights" in caplog.text


@pytest.mark.parametrize("form", ["model", "function"])
def test_stored_episodes_are_named_after_the_weights(form, tmp_path, caplog):
    model = new_model()

    def function(observation):
        return model.predict(observation, deterministic=True)[0]

    policies = {"m": model if form == "model" else function}
    for has_changed in (False, False, True):
        caplog.clear()
        if has_changed:  # the critic's, so that no episode shows it
            model.policy.value_net.bias.data += 1
        compare(policies, episodes=1, out=tmp_path, **SMALL)
    assert "resuming" not in caplog.text and len(list(tmp_path.glob("episodes/*"))) == 2


def test_a_policy_follows_its_model_s_statistics():
    sb3_contrib = pytest.importorskip("sb3_contrib")
    from stable_baselines3.common.vec_env import VecNormalize

    envs = VecNormalize(rmfs_gym.make_sb3_vec_env(num_envs=2, **SMALL), norm_obs_keys=["tasks"])
    model = sb3_contrib.MaskablePPO("MultiInputPolicy", envs, n_steps=32, seed=0, device="cpu")
    env, early = gym.make("RMFS-v0", **SMALL), make_policy(model)
    before = run_episode(env, early, 0).cost
    envs.reset()
    assert run_episode(env, early, 0).cost == run_episode(env, model, 0).cost != before


class Dice:
    def __init__(self, kind, seed):
        self.kind, self.generator, self.draws = kind, None, []
        if kind.startswith("torch"):
            torch = pytest.importorskip("torch")
            self.generator = torch.Generator().manual_seed(seed) if kind == "torch" else None
            torch.manual_seed(seed)
        np.random.seed(seed)
        random.seed(seed)
        own = {"numpy": np.random.default_rng, "legacy": np.random.RandomState}
        if make := (own | {"python": random.Random}).get(kind):
            self.generator = make(seed)

    def draw(self):
        if self.kind.startswith("torch"):
            return sys.modules["torch"].rand(1, generator=self.generator).item()
        return (self.generator or (random if "python" in self.kind else np.random)).random()

    def reset(self, env):
        self.draws.append(self.draw())

    def __call__(self, observation):
        legal = observation["action_mask"][:-1].nonzero()[0]
        return legal[int(self.draw() * len(legal))]


@pytest.mark.parametrize(
    "kind", ["numpy", "legacy", "python", "torch", "numpy's own", "python's own", "torch's own"]
)
def test_a_seeded_policy_s_episode_does_not_depend_on_those_before(kind):
    dice = Dice(kind, 1)
    whole = costs(compare({"d": dice}, episodes=3, **SMALL))["d"]
    assert len(set(dice.draws)) == 3 and dice.draw() == Dice(kind, 1).draw()
    assert costs(compare({"d": Dice(kind, 1)}, episodes=1, seed=2, **SMALL))["d"] == whole[2:]
    assert costs(compare({"d": Dice(kind, 2)}, episodes=3, **SMALL))["d"] != whole


def test_a_generator_is_found_behind_a_method_and_a_comprehension(module):
    held = module(
        "import numpy as np\nRNG = np.random.default_rng(0)\nclass Rule:\n"
        "    def reset(self, env): pass\n"
        "    def scores(self, mask): return [RNG.random() * legal for legal in mask[:-1]]\n"
        "    def __call__(self, o): return np.argmax(self.scores(o['action_mask']))"
    )
    whole = costs(compare([held.Rule], episodes=2, **SMALL))["Rule"]
    assert costs(compare([held.Rule], episodes=1, seed=1, **SMALL))["Rule"] == whole[1:]


class Halved(gym.Wrapper):
    def step(self, action):
        observation, reward, terminated, truncated, info = self.env.step(action)
        if terminated:
            info["cost"] /= 2
        return observation, 3 * reward, terminated, truncated, info


def test_only_a_wrapper_for_all_prices_an_episode_and_any_counts_in_the_return(registered):
    policies = {"plain": first, "halved": make_policy(first, wrappers=Halved)}
    played = compare(policies, episodes=2, by="episode_return", check=True, **SMALL)
    true = np.array(costs(played)["plain"])
    assert costs(played)["halved"] == list(true)
    assert played.mean("halved", "episode_return").mean == pytest.approx(-3 * true.mean())
    assert played.gap("halved").mean == pytest.approx(-2 * true.mean())
    env_id = registered(lambda **keywords: Halved(rmfs_gym.RMFSEnv(**keywords)))
    assert costs(compare(policies, env_id, episodes=2, **SMALL))["halved"] == list(true / 2)


def test_a_policy_s_wrapper_reaches_the_public_members_of_the_env_beneath_it():
    class Masked(gym.ActionWrapper):
        def action(self, action):
            assert not hasattr(self.env, "_spaces")
            return self.env.action_masks().argmax()

    policies = {"plain": first, "masked": make_policy(lambda _: 0, wrappers=Masked)}
    played = costs(compare(policies, episodes=2, **SMALL))
    assert played["masked"] == played["plain"]


class Given(gym.Wrapper):
    def reset(self, *, seed=None, options=None):
        instance = rmfs_gym.generate_instance(seed, **SMALL | {"robots": 2})
        return self.env.reset(seed=seed, options={"instance": instance})


class Beneath(gym.Wrapper):
    def reset(self, *, seed=None, options=None):
        self.env.reset(seed=seed)
        return self.unwrapped.reset(seed=7)


class Resets:
    def reset(self, env):
        env.reset(seed=7)

    def __call__(self, observation):
        return 0


def test_no_policy_chooses_its_instance():
    other_env = lambda env: gym.make("RMFS-v0", **SMALL | {"orders": 2})  # noqa: E731
    wrapped = [make_policy(first, wrappers=each) for each in (Given, Beneath, other_env)]
    for policy in (*wrapped, Resets()):
        with pytest.raises(RunError, match="did not play the instance of seed 0"):
            compare([policy], episodes=1, **SMALL)


def test_no_wrapper_plays_another_instance_in_between():
    class Detour(gym.Wrapper):
        def step(self, action):
            self.unwrapped.reset(seed=9)
            self.env.step(0)
            pytest.fail("the step on another instance was let through")

    with pytest.raises(RunError, match="did not play the instance of seed 0"):
        compare([make_policy(first, wrappers=Detour)], episodes=1, **SMALL)


def test_an_instance_given_at_reset_does_not_override_a_sweep(registered):
    env_id, rest = registered(lambda **k: Given(rmfs_gym.RMFSEnv(**k))), SMALL.copy()
    del rest["robots"]
    with pytest.raises(InputError, match="overrides the sweep over robots"):
        compare(["fifo"], env_id, episodes=1, sweep={"robots": [3, 4]}, **rest)
    slow, quick = compare(["fifo"], env_id, episodes=1, sweep={"speed": [1, 2]}, **rest).comparisons
    assert slow.cost("fifo").mean > quick.cost("fifo").mean


def test_time_in_reset_and_in_own_wrappers_counts():
    class Planner(Resets):
        def reset(self, env):
            time.sleep(0.2)

    class Thinks(gym.Wrapper):
        def reset(self, **given):
            time.sleep(0.2)
            return self.env.reset(**given)

    played = compare({1: Planner(), 2: make_policy(first, wrappers=Thinks)}, episodes=1, **SMALL)
    assert all(r.decision_time * r.decisions >= 0.2 for (r,) in played.results.values())


def test_an_offline_policy_is_marked(cli):
    Path("peeks.py").write_text("def rule(o):\n    return 0\nrule.offline = True")
    command = f"compare --policies fifo --policies peeks:rule --episodes 1 {SMALL_FLAGS}"
    assert "* peeks:rule is offline" in cli(command)[1]
    policies = json.loads(cli(f"{command} --json")[1])["policies"]
    assert [each["offline"] for each in policies.values()] == [False, True]
