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
        scores = features["tasks"][legal, TaskFeature.EMPTY_DISTANCE]
        assert [decision["scores"][row] for row in legal] == pytest.approx(scores, abs=6e-5)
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


def test_opinions_that_fail_are_left_out_with_one_warning(caplog):
    env, policy = gym.make("RMFS-v0", **SMALL), Farthest()
    rmfs_gym.run_episode(env, policy, 0)
    policy.probabilities = lambda observation: [0.5, 0.5]
    decisions = explain(env, policy)["decisions"]
    assert all("scores" in each and "probabilities" not in each for each in decisions)
    assert caplog.text.count("probabilities of Farthest are left out: they must be a number") == 1


def test_no_scores_are_made_up_from_observations_that_the_policy_never_saw(caplog):
    env = gym.make("RMFS-v0", **SMALL)
    halved = gym.wrappers.TransformObservation(
        env, lambda seen: seen | {"tasks": seen["tasks"] / 2}, env.observation_space
    )
    rmfs_gym.run_episode(halved, "priority", 0)
    assert "scores" not in explain(halved, "priority")["decisions"][0]
    assert "a wrapper is in between" in caplog.text


@pytest.mark.parametrize("fewer", [0, 1])
def test_scores_are_left_out_if_a_wrapper_has_other_actions(fewer):
    env = gym.Wrapper(gym.make("RMFS-v0", **SMALL))
    rmfs_gym.run_episode(env, "priority", 0)
    env.action_space = gym.spaces.Discrete(env.action_space.n - fewer)
    assert ("scores" in explain(env, "priority")["decisions"][0]) == (not fewer)


def test_run_explains_a_whole_day(cli):
    assert cli("run --env RMFS-Day-v0 --policy priority --schedule day.json")[0] == 0
    schedule = rmfs_gym.load_schedule("day.json")
    assert {each["kind"] for each in schedule["decisions"]} == {"task", "order", "storage", "idle"}
    for decision in schedule["decisions"]:
        assert decision["priority"] == ("wait" if decision["taken"] is None else decision["taken"])
        scores = [score for score in decision["scores"] if score is not None]
        assert decision["scores"][-1 if decision["taken"] is None else decision["taken"]] == max(
            scores
        )
