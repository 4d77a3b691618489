"""A benchmark's rivals, records and illegal actions, against episodes that are played by hand."""

import json
import re

import gymnasium as gym
import pytest

from rmfs_gym import benchmark, run_episode, verify_benchmark
from rmfs_gym.evaluation.benchmarking.references import References
from rmfs_gym.evaluation.benchmarking.suites import SUITES

TINY = SUITES["tiny"]


def newest(observation):
    return observation["action_mask"][:-1].nonzero()[0][-1]


def test_the_best_other_policy_of_a_scenario_has_the_least_gap_there():
    report = benchmark({"mine": newest}, "tiny")
    result = report.to_dict()
    online = {name for name, about in result["policies"].items() if not about["offline"]}
    for name, scenario in result["scenarios"].items():
        gaps = {other: scenario["policies"][other]["gap_to_best"] for other in online - {"mine"}}
        (row,) = [line for line in str(report).splitlines() if name in line]
        (named,) = set(re.findall(r"[\w-]+", row)) & gaps.keys()
        assert gaps[named] == min(gaps.values()) < max(gaps.values())


def test_an_entry_s_cheapest_run_sets_its_record(monkeypatch):
    references, expected = References.load(TINY), {}
    best = references.best["dispatch"]
    for setup, seed in TINY.instances():
        env = gym.make("RMFS-v0", **setup.keywords)
        low, high = sorted(run_episode(env, policy, seed).cost for policy in (newest, "nearest"))
        if high > low + 0.01:
            best[seed], expected[seed] = best[seed]._replace(cost=(low + high) / 2), low
    monkeypatch.setattr(References, "load", lambda suite: references)
    records = benchmark({"runs": [newest, "nearest"]}, "tiny").records
    assert len(expected) > 1
    assert {record["seed"]: record["cost"] for record in records} == pytest.approx(expected)


def test_a_result_that_hides_its_illegal_actions_fails_verification(tmp_path):
    def unused_row(observation):
        return observation["action_mask"].argmin()

    result, path = benchmark({"mine": unused_row}, "tiny").to_dict(), tmp_path / "result.json"
    assert result["policies"]["mine"]["illegal_actions"] > 0
    path.write_text(json.dumps(result))
    verify_benchmark(path)
    result["policies"]["mine"]["illegal_actions"] = result["runs"]["mine"][0]["illegal_actions"] = 0
    path.write_text(json.dumps(result))
    with pytest.raises(RuntimeError, match="illegal actions, and the file says 0"):
        verify_benchmark(path)
