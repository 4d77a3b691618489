"""What `compare` and `benchmark` stored with release 0.2.0 opens, verifies and resumes."""

import importlib
import json
import shutil
import sys

import gymnasium as gym
import pytest
from helpers import DATA, SMALL

import rmfs_gym
from rmfs_gym import compare, make_policy
from rmfs_gym.evaluation.learning.entry import benchmark_learner
from rmfs_gym.evaluation.running import runner

STORED = DATA / "results-0.2.0"
MODEL = "maskable-ppo-0.2.0.zip"


@pytest.fixture
def rule(tmp_path, monkeypatch):
    """Works in a copy of the folder, as its user left it."""
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    shutil.copy(STORED / "released_rule.txt", tmp_path / "released_rule.py")
    shutil.copy(DATA / "policy-2.json", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("released_rule").last
    del sys.modules["released_rule"]


@pytest.fixture
def played(monkeypatch):
    """The seeds that are played for their results, not as a test of stored ones."""
    seeds, run_job = [], runner.run_job
    monkeypatch.setattr(runner, "run_job", lambda job: seeds.append(job.seed) or run_job(job))
    return seeds


def resumed(policies):
    """Each policy had played seed 0 when the comparison was interrupted."""
    keywords = {"episodes": 2, "out": "comparison-0.2.0", "due_in": 100}
    return compare(policies, "RMFS-Bidirectional-v0", **keywords, **SMALL)


def test_half_a_comparison_resumes_with_policies_of_every_form(rule, played):
    policies = {
        "name": "regret+k=2",
        "file": "policy-2.json",
        "import": "released_rule:last",
        "function": rule,
        "made": make_policy(rule, rules={"allow_wait": False}),
        "object": make_policy("regret", k=3),
        "priority": make_policy("priority"),
        "network": make_policy("learned-v0"),
    }
    assert "gap to" in str(resumed(policies)) and played == [1] * len(policies)
    compare(["priority"], "RMFS-Operations-v0", episodes=2, out="comparison-0.2.0", orders=20)
    assert played[len(policies) :] == [1]


def test_half_a_comparison_resumes_with_models(rule, played):
    model = pytest.importorskip("sb3_contrib").MaskablePPO.load(MODEL, device="cpu")
    resumed({"zip": MODEL, "model": model})
    assert played == [1, 1]


def test_another_object_under_a_stored_label_plays_again(rule, played):
    resumed({"object": make_policy("fifo")})
    assert played == [0, 1]


def test_half_a_benchmark_resumes(rule, played):
    report = rmfs_gym.benchmark("released_rule:last", "tiny", out="benchmark-half-0.2.0")
    whole = json.loads((STORED / "benchmark-0.2.0.json").read_text())["runs"]["mine"][0]
    assert len(played) == 16
    assert report.to_dict()["runs"]["released_rule:last"][0]["costs"] == pytest.approx(
        whole["costs"]
    )


def test_a_benchmark_result_verifies():
    path = STORED / "benchmark-0.2.0.json"
    stated, true = json.loads(path.read_text()), rmfs_gym.verify_benchmark(path).to_dict()
    for name in ("mine", "runs"):
        for figure in ("cost", "instances", "runs", "track"):
            assert true["policies"][name][figure] == pytest.approx(stated["policies"][name][figure])


def test_a_stock_model_takes_the_same_actions_and_asks_for_its_rules(caplog):
    pytest.importorskip("sb3_contrib")
    pinned = json.loads((STORED / "maskable-ppo-0.2.0.json").read_text())
    env, policy = gym.make(pinned["env"], **pinned["keywords"]), make_policy(STORED / MODEL)
    for episode in pinned["episodes"]:
        cost = rmfs_gym.run_episode(env, policy, episode["seed"]).cost
        assert env.unwrapped.actions == episode["actions"]
        assert cost == pytest.approx(episode["cost"])
    caplog.clear()
    compare([policy], episodes=1, **SMALL)
    assert "+allow_wait=false" in caplog.text and "+order_rule=policy" in caplog.text
    caplog.clear()
    compare([f"{STORED / MODEL}+allow_wait=false"], episodes=1, **SMALL)
    assert "does not record" not in caplog.text


def test_episodes_of_format_2_and_a_learner_s_runs_resume(tmp_path, monkeypatch, played, caplog):
    shutil.copytree(DATA / "results-format-2", tmp_path, dirs_exist_ok=True)
    shutil.copy(tmp_path / "released_learner.txt", tmp_path / "released_learner.py")
    monkeypatch.syspath_prepend(tmp_path)
    compare(["fifo"], episodes=2, warm_up=20, by="episode_return", out=tmp_path, **SMALL)
    assert played == [1]
    report = benchmark_learner("released_learner:learner", runs=2, steps=2, out=tmp_path, **SMALL)
    assert "1 of 2 runs are done" in caplog.text and report.gap().mean > 0
