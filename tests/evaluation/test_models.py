"""What a model is shown and what becomes of its answer, with a stand-in that needs no torch."""

import copy
import pickle
import sys
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from helpers import DATA, SMALL, decisions

from rmfs_gym import InputError, RMFSEnv, Rules, benchmark, make_policy
from rmfs_gym.evaluation.contestant import Contestant


class Model:
    """Takes the last action that its mask allows, and counts its calls as its state."""

    def __init__(self, **keywords):
        env = RMFSEnv(**SMALL | keywords)
        self.observation_space, self.action_space = env.observation_space, env.action_space
        self.seen = []

    def predict(self, observation, state, deterministic, action_masks):
        assert deterministic
        self.seen.append((observation, state, action_masks))
        return np.flatnonzero(action_masks)[-1], (state or 0) + 1


class Statistics:
    normalize_obs, norm_obs, epsilon, clip_obs = None, True, 0.09, 1.5

    def __init__(self, moments):
        self.obs_rms = moments


def started(model, **keywords):
    env, policy = RMFSEnv(**SMALL | keywords), make_policy(model)
    env.reset(seed=0)
    policy.reset(env)
    return env, policy


@pytest.mark.parametrize(("rows", "robots", "fleet"), [(3, 6, 4), (3, 6, 1), (20, 2, 4)])
def test_a_model_of_another_size_sees_the_first_rows_and_keeps_its_wait(
    rows, robots, fleet, caplog
):
    model = Model(max_tasks=rows, robots=robots)
    env, policy = started(model, max_tasks=12, robots=fleet)
    policy.reset(env)
    assert caplog.text.count(f"cut or padded to {robots} robots and {rows} tasks") == 1
    waited = set()
    for observation in decisions(env):
        action, mask = policy(observation), observation["action_mask"]
        if not mask[:rows].any() and not mask[-1]:
            assert action == mask.argmax()
            continue
        seen, _, shown = model.seen[-1]
        for key, count in (("tasks", rows), ("robots", robots)):
            kept = min(count, len(observation[key]))
            assert len(seen[key]) == count and not seen[key][kept:].any()
            assert np.array_equal(seen[key][:kept], observation[key][:kept])
        legal = [row for row in np.flatnonzero(mask[:-1]) if row < rows]
        assert np.flatnonzero(shown).tolist() == legal + [rows] * int(mask[-1])
        assert action == (12 if mask[-1] else legal[-1]) and np.array_equal(
            seen["action_mask"], shown
        )
        waited.add(action == 12)
    assert (fleet > 1) in waited and policy.probabilities(observation) is None


def test_a_model_that_fits_gets_the_keys_that_it_knows_and_its_own_state(caplog):
    model = Model()
    env, policy = started(model, extras=True)
    observation = env.features()
    for _ in range(2):
        policy(observation)
    twin = copy.deepcopy(policy)
    policy.reset(env)
    for each in (policy, twin):
        each(observation)
    assert [state for _, state, _ in model.seen] == [None, 1, None, 2]
    assert model.seen[0][0].keys() == {"tasks", "robots", "context", "action_mask"}
    assert twin._env is not env and not caplog.text


@pytest.mark.parametrize(
    ("trained", "message"),
    [({"extras": True}, "extras of shape .* gives none"), ({"observation": "flat"}, "one array")],
)
def test_a_model_that_lacks_an_input_names_it(trained, message):
    with pytest.raises(InputError, match=message):
        started(Model(**trained))


@pytest.mark.parametrize("is_flat", [False, True])
def test_statistics_scale_and_clip_as_vec_normalize_does(is_flat):
    keywords = {"observation": "flat"} if is_flat else {}
    model, env = Model(**keywords), gym.make("RMFS-v0", **SMALL, **keywords)
    moments = SimpleNamespace(mean=np.array(0.2), var=np.array(0.16))
    policy = make_policy(
        model, normalization=Statistics(moments if is_flat else {"tasks": moments})
    )
    sent = pickle.loads(pickle.dumps(policy))
    observation, _ = env.reset(seed=0)
    for each in (policy, sent):
        each.reset(env)
        each(observation)
        seen = each.network.seen[-1][0]
        raw, scaled = (observation, seen) if is_flat else (observation["tasks"], seen["tasks"])
        assert scaled == pytest.approx(np.clip((raw - 0.2) / 0.5, -1.5, 1.5), abs=1e-6)
        assert scaled.max() == 1.5 and (is_flat or seen["context"] is observation["context"])


def test_a_model_s_usual_rules_are_loose_and_the_others_are_not():
    policy = make_policy(Model(allow_wait=False, due_in=300))
    assert (policy.rules["allow_wait"], policy.rules["extras"]) == (False, True)
    assert not {"max_tasks", "strict"} & policy.rules.keys()
    assert policy.rules.keys() - policy.loose_rules == {
        *("allow_wait", "extras", "observation", "candidates")
    }


@pytest.mark.parametrize("is_flat", [False, True])
def test_only_our_own_policies_and_only_on_a_flat_env_get_the_whole_table_back(is_flat):
    common = Rules(candidates=4, allow_wait=False, observation="flat" if is_flat else "features")
    ours, theirs = (Contestant.of("", each) for each in ("nearest", lambda observation: 0))
    assert theirs.changed_rules(common) == {}
    whole = {"observation": "features", "candidates": None, "allow_wait": True}
    assert ours.changed_rules(common) == (whole if is_flat else {})


@pytest.mark.parametrize(
    ("rules", "advice"),
    [
        ({}, "+allow_wait=false, or +order_rule=policy+pod_rule=policy;"),
        ({"allow_wait": False, "pod_rule": "policy"}, "+allow_wait=true, or +pod_rule=auction;"),
    ],
)
def test_a_model_without_its_rules_is_told_the_likely_other_ones(rules, advice, caplog):
    model = Model()
    model.action_space = gym.spaces.Discrete(model.action_space.n)
    Contestant.of("old", model).warn_of_unknown_rules(Rules(**rules))
    assert advice in caplog.text


def test_the_benchmark_warns_of_a_model_without_its_rules(caplog):
    model = Model()
    model.action_space = gym.spaces.Discrete(model.action_space.n)
    benchmark({"old": model}, "tiny", workers=1)
    assert caplog.text.count("old does not record the rules") == 1


def test_a_zip_without_the_extra_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    with pytest.raises(ImportError, match=r'pip install "rmfs-gym\[train\]"'):
        make_policy(next(DATA.rglob("*.zip")))
