"""Trained policies and their files."""

import json

import gymnasium as gym
import numpy as np
import pytest
from helpers import DATA, python

import rmfs_gym
from rmfs_gym import InputError, make_policy
from rmfs_gym.agents.trained import SHIPPED


@pytest.mark.parametrize(
    ("policy", "baseline", "margin"),
    [("ppo", "nearest", 0), ("learned", "nearest", 0.02), ("integrated", "regret", 0.15)],
)
def test_shipped_policy_beats_its_baseline(policy, baseline, margin):
    gap = rmfs_gym.compare([baseline, policy], episodes=40, seed=500).gap(policy)
    assert gap.mean + gap.margin < -margin
    assert (SHIPPED / f"{policy}.json").stat().st_size < 1_000_000
    assert make_policy(policy).command.startswith("rmfs-gym train")


def test_trained_policy_needs_only_the_observation_and_no_torch():
    code = (
        "import sys, gymnasium as gym, rmfs_gym\n"
        "observation, _ = gym.make('RMFS-v0').reset(seed=0)\n"
        "print(observation['action_mask'][rmfs_gym.make_policy('learned')(observation)], "
        "'torch' in sys.modules)"
    )
    assert python("-c", code).split() == ["1", "False"]


def stored_policy(tmp_path, change):
    document = json.loads((DATA / "policy-1.json").read_text())
    change(document)
    (tmp_path / "p.json").write_text(json.dumps(document))
    return make_policy(tmp_path / "p.json")


def test_features_are_matched_by_name(tmp_path):
    def reverse(document):
        head = document["heads"]["task"]
        for part in (document["task_features"], head["row_weights"], head["direct_weights"]):
            part.reverse()

    original, reordered = make_policy(DATA / "policy-1.json"), stored_policy(tmp_path, reverse)
    assert all(np.array_equal(w, reordered.heads[0][k]) for k, w in original.heads[0].items())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d["task_features"].__setitem__(0, "colour"), "feature 'colour'"),
        (lambda d: d["heads"]["task"]["mix_weights"].pop(), "mix_weights must be"),
        (lambda d: d["heads"]["task"].update(wait_bias=[float("nan")]), "finite"),
        (lambda d: d.update(format=2), "upgrade"),
        (lambda d: d.update(rules={"gravity": 1}), "unknown rule"),
        (lambda d: d.pop("heads"), "lacks the field"),
    ],
)
def test_unfit_policy_file_says_why(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        stored_policy(tmp_path, change)


def test_policy_on_the_wrong_env_says_why():
    with pytest.raises(InputError, match="order_rule='policy'"):
        make_policy("integrated").reset(gym.make("RMFS-v0"))
    with pytest.raises(InputError, match="pod_rule='auction'"):
        make_policy("learned").reset(gym.make("RMFS-Integrated-v0"))
    with pytest.raises(InputError, match="unchanged observation"):
        make_policy("learned")(gym.make_vec("RMFS-v0", num_envs=2).reset(seed=0)[0])
