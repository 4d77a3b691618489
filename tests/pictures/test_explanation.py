"""What `explain` adds to a schedule's decisions, against what a policy saw as it played."""

import gymnasium as gym
import numpy as np
import pytest
from helpers import SMALL

import rmfs_gym
from rmfs_gym import TaskFeature
from rmfs_gym.evaluation.explanation import explain


class Farthest:
    def reset(self, env):
        self.env = env.unwrapped

    def scores(self, observation):
        return np.append(self.env.features()["tasks"][:, TaskFeature.EMPTY_DISTANCE], -1)

    def __call__(self, observation):
        return int(np.where(self.env.features()["action_mask"], self.scores(None), -2).argmax())


@pytest.mark.parametrize("env_id", ["RMFS-v0", "RMFS-Flat-v0", "RMFS-Operations-v0"])
def test_decisions_hold_what_the_policy_saw(env_id):
    env, policy, priority = gym.make(env_id, **SMALL), Farthest(), rmfs_gym.make_policy("priority")
    observation, ended, seen = env.reset(seed=4)[0], False, []
    policy.reset(env)
    priority.reset(env)
    while not ended:
        seen.append((env.unwrapped.features(), priority(observation)))
        observation, _, ended, *_ = env.step(policy(observation))
    schedule = explain(env, policy, "farthest")
    assert rmfs_gym.check_schedule(schedule) == [] and schedule["policy"] == "farthest"
    for decision, (features, advised) in zip(schedule["decisions"], seen, strict=True):
        legal = [row for row, choice in enumerate(decision["choices"]) if choice["legal"]]
        assert decision["priority"] == (advised if advised in legal else "wait")
        assert decision["scores"][decision["taken"]] == max(decision["scores"][r] for r in legal)
        assert (decision["scores"][-1] is None) == (not features["action_mask"][-1])
        for feature in TaskFeature:
            values = features["tasks"][legal, feature]
            if feature.name in decision["features"]:
                kept = np.array(decision["features"][feature.name])[legal]
                assert kept == pytest.approx(values, abs=6e-4) and np.ptp(kept) > 0
            else:
                assert np.ptp(values) <= 1e-3
    assert any(decision["priority"] != decision["taken"] for decision in schedule["decisions"])


def test_illegal_action_is_told_from_the_row_that_replaced_it():
    env = gym.make("RMFS-v0", allow_wait=False, **SMALL)
    env.reset(seed=0)
    wait = env.unwrapped.view.wait_action
    for action in (wait - 1, wait, int(np.flatnonzero(env.unwrapped.action_masks())[-1])):
        env.step(action)
    decisions = env.unwrapped.schedule(decisions=True)["decisions"]
    assert [each.get("illegal_action") for each in decisions[:2]] == [wait - 1, "wait"]
    assert all(each["choices"][each["taken"]]["legal"] for each in decisions)


def test_scores_of_the_wrong_length_are_refused():
    env, policy = gym.make("RMFS-v0", **SMALL), Farthest()
    rmfs_gym.run_episode(env, policy, 0)
    policy.probabilities = lambda observation: [0.5, 0.5]
    with pytest.raises(rmfs_gym.InputError, match=r"probabilities\(\) must give a number for each"):
        explain(env, policy)
