"""The benchmark of learning: its budgets, what it scores, its statistics and its files."""

import copy
import csv
import json
import os
import pickle
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from helpers import SMALL, SMALL_FLAGS
from scipy import stats

import rmfs_gym
from rmfs_gym import InputError, RunError, compare
from rmfs_gym.agents import ShapedReward
from rmfs_gym.evaluation.learning import entry, method, problem, statistics
from rmfs_gym.evaluation.learning import run as learning_run
from rmfs_gym.evaluation.learning.entry import benchmark_learner
from rmfs_gym.evaluation.learning.scoring import Evaluator
from rmfs_gym.registration import IDS

INSTANCES = 6


@pytest.fixture(autouse=True)
def few_instances(monkeypatch):
    monkeypatch.setattr(problem, "MOST_INSTANCES", INSTANCES)


def learn(learner, runs=1, steps=100, **keywords):
    return benchmark_learner({"mine": learner}, runs=runs, steps=steps, **SMALL | keywords)


def summary(*arguments, **keywords):
    return learn(*arguments, **keywords).to_dict()["learners"]["mine"]


def step(envs, count=1):
    for _ in range(count):
        envs.step(np.zeros(envs.num_envs, int))


def by_place(place):
    return lambda observation: observation["action_mask"][:-1].nonzero()[0][place]


def gap_by_hand(policy, yardstick="priority", seed=900_000, episodes=INSTANCES, **keywords):
    played = compare([yardstick, policy], seed=seed, episodes=episodes, **SMALL | keywords)
    theirs, ours = ([result.cost for result in each] for each in played.results.values())
    return stats.trim_mean(np.divide(ours, theirs) - 1, 0.25)


def handing_in(policy, **rules):
    def learner(make_envs, steps, seed):
        make_envs(**rules)
        yield policy

    return learner


def test_each_budget_scores_the_policy_last_handed_in_as_it_was_then():
    def learner(make_envs, steps, seed):
        envs, place = make_envs(num_envs=2), [0]
        envs.reset()
        step(envs, 2)
        yield "priority"  # after 4 steps, and better than all that follow
        step(envs, 8)
        yield lambda observation: by_place(place[0])(observation)  # after 20
        place[0] = -1
        step(envs, 20)
        yield by_place(-1)  # after 60
        step(envs, 21)
        yield "priority"  # too late

    found = summary(learner)
    first, last = gap_by_hand(by_place(0)), gap_by_hand(by_place(-1))
    expected = {5: 0, 10: 0, 20: first, 50: first, 100: last}
    assert {p["steps"]: p["gap"] for p in found["curve"]} == pytest.approx(expected, abs=1e-6)
    assert first != last and found["runs"][0]["steps"] == 100
    held_out = gap_by_hand(by_place(-1), seed=902_000, episodes=2, robots=2, max_tasks="auto")
    assert found["held_out"]["half the robots"]["gap"] == pytest.approx(held_out, abs=1e-6)


def test_all_envs_forks_and_copies_draw_on_one_budget():
    taken = []

    def learner(make_envs, steps, seed):
        yield "fifo"
        batch, singles = make_envs(3), make_envs(1, vectorization_mode="sync")
        batch.reset(), singles.reset()
        fork, twins = (
            singles.call("fork", 5)[0],
            [copy.deepcopy(batch), pickle.loads(pickle.dumps(batch))],
        )
        while True:
            try:
                for envs in (ShapedReward(batch).unwrapped, singles, *twins):
                    step(envs)
                    taken.append(envs.num_envs)
                fork.step(0)
                taken.append(1)
            except Exception:  # it tries to go on
                continue

    found = summary(learner, steps=50)
    assert 48 <= sum(taken) == found["runs"][0]["steps"] <= 50 and found["shaped"]


@pytest.mark.parametrize("mode", [None, "sync", "sb3"])
def test_training_meets_no_scored_instance_and_each_run_its_own(mode):
    seen = []
    if mode == "sb3":
        pytest.importorskip("stable_baselines3")

    def learner(make_envs, steps, seed):
        envs = make_envs(2, vectorization_mode=mode)
        envs.reset()
        seen.extend(envs.get_attr("instance"))
        (envs.seed(900_000), envs.reset()) if mode == "sb3" else envs.reset(seed=900_000)
        seen.extend(envs.get_attr("instance"))
        yield "fifo"

    assert not summary(learner, runs=2)["shaped"]
    scored = [rmfs_gym.generate_instance(seed, **SMALL) for seed in (900_000, 900_001)]
    everything = [*seen, *scored]
    assert len(seen) == 8 and all(everything.count(each) == 1 for each in everything)
    learn(learner)
    assert seen[8:] == seen[:4]


def test_a_policy_plays_by_its_envs_rules_against_priority_with_the_same_decisions():
    rules = {"order_rule": "policy", "observation": "flat", "allow_wait": False}
    found = summary(handing_in(lambda vector: int(vector.ndim == 1), **rules))
    by_hand = rmfs_gym.make_policy(lambda _: 1, rules=rules)
    assert (found["yardstick"], found["rules"]) == ("priority+order_rule=policy", rules)
    assert found["gap"] == pytest.approx(gap_by_hand(by_hand, found["yardstick"]), abs=1e-6)
    first_row = gap_by_hand(rmfs_gym.make_policy(lambda _: 0, rules=rules), found["yardstick"])
    assert found["first_row_gap"] == pytest.approx(first_row, abs=1e-6) != found["gap"]
    # Handing a decision back does not weaken the yardstick.
    assert summary(handing_in("priority", order_rule="fifo"), order_rule="policy")["gap"] > 0


def test_the_raw_division_has_no_features_and_a_ranking_of_its_own():
    def raw(make_envs, steps, seed):
        envs = make_envs(2)
        observation = envs.reset()[0]
        assert "pods" in observation and "tasks" not in observation
        assert observation in envs.observation_space
        yield lambda seen: 1 / ("tasks" not in seen) and by_place(0)(seen)

    raw.division = "raw"
    report = benchmark_learner({"raw": raw, "usual": handing_in("fifo")}, runs=1, steps=9, **SMALL)
    learners = report.to_dict()["learners"]
    assert learners["raw"]["gap"] == pytest.approx(gap_by_hand(by_place(0)), abs=1e-6)
    assert learners["raw"]["beats"] == {} and str(report).count("Division") == 2
    assert (
        "candidates must be None"
        in learn(handing_in(0, candidates=4), division="raw").failures["mine"][0]
    )


def stepping_for_ever(make_envs, steps, seed):
    envs = make_envs()
    envs.reset()
    step(envs, 10**9)
    yield "fifo"


@pytest.mark.parametrize(
    ("learner", "message"),
    [
        (handing_in("fifo", robots=50), "may set only"),
        (handing_in("fifo+lanes=bidirectional"), "changes the"),
        (handing_in("rollout+hindsight=true"), "offline"),
        (handing_in(lambda observation: {}["nope"]), "KeyError: 'nope' (test_learning.py, line"),
        (stepping_for_ever, "handed in no policy within 100 steps"),
        (lambda make_envs, steps, seed: "fifo", "must be a generator"),
    ],
)
def test_a_run_that_breaks_the_protocol_fails_and_says_why(learner, message):
    report = learn(learner)
    assert message in report.failures["mine"][0] and "0 of 1 runs" in str(report)
    with pytest.raises(RunError, match="every run of mine failed"):
        report.gap()


def test_a_policy_of_one_size_has_no_held_out_gap_and_says_why():
    report = learn(handing_in(lambda seen: 0 // (len(seen["robots"]) == 4)))
    found = report.to_dict()["learners"]["mine"]
    assert found["held_out_gap"] is None and found["held_out"]["a deeper floor"]["gap"] is not None
    assert "cannot play with twice the size: ZeroDivisionError" in " ".join(str(report).split())


def test_failed_runs_are_reported_and_the_others_kept_and_resumed(tmp_path):
    began, faults = [], {1: ValueError("diverged"), 2: KeyboardInterrupt()}

    def learner(make_envs, steps, seed, place=0):
        began.append(seed)
        yield by_place(place - seed % 2)
        if seed in faults:
            raise faults[seed]

    with pytest.raises(KeyboardInterrupt):
        learn(learner, runs=3, out=tmp_path)
    del faults[2]
    report = learn(learner, runs=3, out=tmp_path)
    assert began == [0, 1, 2, 1, 2] and list(report.failures["mine"]) == [1]
    assert "Run 1 failed: ValueError: diverged" in str(report)
    line = learner.__code__.co_firstlineno + 4
    assert report.failures["mine"][1].endswith(f"(test_learning.py, line {line})")
    assert report.gap().mean == pytest.approx(gap_by_hand(by_place(0)), abs=0.02)
    for changed in ({"steps": 50}, {"speed": 2}, {"learner": partial(learner, place=-1)}):
        learn(**{"learner": learner, "out": tmp_path} | changed)
    assert began[5:] == [0, 0, 0]


MODULE = """
import os
def learner(make_envs, steps, seed):
    print("training")
    if seed == 1 and os.getpid() != {parent}:
        os._exit(1)
    yield lambda observation: observation["action_mask"][:-1].nonzero()[0][-(seed % 2)]
"""


def test_the_command_uses_processes_outlives_one_and_writes_its_files(cli, monkeypatch):
    Path("own_learner.py").write_text(MODULE.format(parent=os.getpid()))
    command = f"benchmark --learner own_learner:learner --runs 2 --steps 1e3 {SMALL_FLAGS}"
    here = json.loads(cli(f"{command} --workers 1 --json")[1])["learners"]["own_learner:learner"]
    code, out, _ = cli(f"{command} --workers 2 --out o")
    del sys.modules["own_learner"]
    assert code == 0 and "Run 1 failed: a worker process died" in out
    there = json.loads(Path("o/learning.json").read_text())["learners"]["own_learner:learner"]
    assert there["runs"][0]["curve"] == here["runs"][0]["curve"] and here["failed_runs"] == 0
    assert here["interval"][0] < here["gap"] < here["interval"][1]
    last = list(csv.DictReader(Path("o/learning.csv").read_text().splitlines()))[-1]
    assert (int(last["steps"]), float(last["gap"])) == (1000, there["gap"])
    for name in ("learning.md", "learning.tex"):
        assert f"{100 * there['gap']:+.1f}" in Path("o", name).read_text(encoding="utf-8")
    assert Path("o/learning.png").exists()


def test_our_curves_stand_beside_a_learner_of_the_same_problem(tmp_path, monkeypatch):
    monkeypatch.setattr(method, "FOLDER", tmp_path)
    monkeypatch.setattr(problem, "MOST_INSTANCES", 3)
    ours = benchmark_learner({"ours": handing_in("priority")}, runs=1, steps=1000).to_dict()
    method.save_curves("RMFS-v0", {"ours": method.Method.from_dict(ours["learners"]["ours"])})
    report = benchmark_learner({"mine": handing_in(lambda _: 1)}, "RMFS-Flat-v0", 1, 200)
    learners = report.to_dict()["learners"]
    assert learners["mine"]["beats"] == {
        "ours": {"steps": 200, "probability": 0, "interval": [0, 0]}
    }
    assert learners["ours"]["is_reference"] and "ours" in str(report)
    assert not entry._references(problem.Problem.of("RMFS-v0", {"robots": 5}))


@pytest.mark.parametrize("env_id", IDS)
def test_each_id_has_all_held_out_settings_and_its_curves_are_current(env_id, monkeypatch):
    monkeypatch.undo()
    posed = problem.Problem.of(env_id, {})
    assert (
        len({each.factory.fingerprint for each in (posed.training, *posed.held_out.values())}) == 5
    )
    runs = [run for each in method.load_curves(env_id).values() for run in each.finished]
    first = posed.training._replace(seeds=posed.training.seeds[:1])
    scorer = Evaluator(problem.Problem(env_id, {}, first, {}), False)
    for run in runs:
        assert len(run.curve[-1][1]) == len(posed.training.seeds)
        assert scorer.yardstick_costs(run.yardstick, None) == pytest.approx([run.yardstick_cost])


def test_a_stock_model_learns_in_the_counted_envs_and_is_scored_as_it_was():
    stable_baselines3, gaps = pytest.importorskip("stable_baselines3"), []

    def learner(make_envs, steps, seed):
        envs = make_envs(4, vectorization_mode="sb3", observation="flat", allow_wait=False)
        model = stable_baselines3.PPO("MlpPolicy", envs, 0.1, 16, seed=seed, n_epochs=1)
        gaps.append(gap_by_hand(model.learn(64)))
        yield model
        yield model.learn(64)

    found = summary(learner)
    assert found["gap"] == pytest.approx(gaps[0], abs=1e-6) and found["held_out_gap"] is not None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"learner": "nowhere:learner"}, "cannot load"),
        ({"learner": lambda observation: 0}, "is no learner"),
        ({"runs": 0}, "runs must be"),
        ({"steps": 1.5}, "steps must be"),
        ({"division": "open"}, "features or raw"),
        ({"robts": 2}, "did you mean"),
    ],
)
def test_bad_arguments_are_refused_before_any_run(arguments, message):
    with pytest.raises(InputError, match=message):
        learn(**{"learner": handing_in("fifo")} | arguments)


def test_a_folder_that_cannot_be_written_is_refused_before_any_run(tmp_path):
    def learner(make_envs, steps, seed):
        yield pytest.fail("it has begun to learn")

    (tmp_path / "learning.json").mkdir()
    with pytest.raises(InputError, match=r"learning\.json"):
        learn(learner, out=tmp_path)


def test_statistics_agree_with_scipy():
    ours, theirs = (np.random.default_rng(n).integers(9, size=(n, 7)) for n in (5, 3))
    assert statistics.interquartile_mean(ours).mean == stats.trim_mean(ours, 0.25, axis=None)
    wins = stats.mannwhitneyu(theirs, ours).statistic.mean() / 15
    assert statistics.probability_of_improvement(ours, theirs).mean == pytest.approx(wins)


def drawn(generator, runs, instances, deviations):
    """Each run, each instance and each episode has luck of its own."""
    shapes = (runs, 1), (1, instances), (runs, instances)
    return sum(generator.normal(0, d, shape) for d, shape in zip(deviations, shapes, strict=True))


@pytest.mark.parametrize("deviations", [(1, 0.1, 0.1), (0.1, 1, 0.3), (1, 1, 1)], ids=str)
def test_intervals_cover_as_often_as_they_claim(deviations, monkeypatch):
    monkeypatch.setattr(statistics, "RESAMPLES", 200)
    generator, trials, covered = np.random.default_rng(0), 400, np.zeros(2)
    chance = stats.norm.cdf(0.3 / np.sqrt(2 * (deviations[0] ** 2 + deviations[2] ** 2)))
    for _ in range(trials):
        shared = drawn(generator, 1, 30, (0, deviations[1], 0))
        ours, theirs = (
            shared + drawn(generator, 5, 30, (deviations[0], 0, deviations[2])) for _ in "ab"
        )
        gap, wins = (
            statistics.interquartile_mean(ours),
            statistics.probability_of_improvement(ours, theirs + 0.3),
        )
        covered += abs(gap.mean) <= gap.margin, abs(wins.mean - chance) <= wins.margin
    assert (covered / trials >= 0.92).all() and covered[0] / trials <= 0.99


def test_the_time_of_a_run_is_the_learners_own(monkeypatch):
    """On a clock that only the learner, the copying and the scoring move."""
    clock = [1000.0]

    def taking(seconds, work):
        def slow(*arguments):
            clock[0] += seconds
            return work(*arguments)

        return slow

    def learner(make_envs, steps, seed):
        envs = make_envs(num_envs=2)
        envs.reset(seed=seed)
        for _ in range(steps // 2):
            yield "nearest"
            taking(0.5, envs.step)([0, 0])

    monkeypatch.setattr(learning_run, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(learning_run, "snapshot", taking(7, learning_run.snapshot))
    monkeypatch.setattr(learning_run.Evaluator, "gaps", taking(11, learning_run.Evaluator.gaps))
    report = rmfs_gym.benchmark_learner({"mine": learner}, runs=1, steps=10, workers=1, **SMALL)
    assert report.to_dict()["learners"]["mine"]["runs"][0]["seconds"] == 2.5


@pytest.mark.parametrize("mode", [None, "sync"])
@pytest.mark.parametrize("division", ["features", "raw"])
def test_a_learner_s_observations_lie_in_its_spaces_also_the_last(division, mode):
    def learner(make_envs, steps, seed):
        yield lambda observation: observation["action_mask"].argmax()
        envs = make_envs(2, mode, autoreset_mode="SameStep", max_episode_steps=1)
        first, _ = envs.reset()
        second, *_, infos = envs.step(np.zeros(2, int))
        assert first in envs.observation_space and second in envs.observation_space
        assert all(last in envs.single_observation_space for last in infos["final_obs"])
        assert ("tasks" in first) == (division == "features")

    assert learn(learner, division=division).failures == {}


def test_after_many_policies_only_those_near_a_budget_are_copied(monkeypatch):
    """It hands one in every 2 steps, so the next budget is near from 20 steps before it."""
    used, copied = [0], []

    def learner(make_envs, steps, seed):
        envs = make_envs(2)
        envs.reset()
        for used[0] in range(0, 200, 2):
            yield "fifo"
            step(envs)

    monkeypatch.setattr(learning_run, "MOST_COPIES", 30)
    monkeypatch.setattr(learning_run, "snapshot", lambda policy: copied.append(used[0]) or policy)
    assert learn(learner, steps=200).failures == {}
    assert copied == [*range(0, 60, 2), *range(80, 101, 2), *range(180, 200, 2)]


@pytest.mark.parametrize("mode", [None, "sync", "sb3"])
def test_every_kind_of_env_counts_its_steps_and_stops_at_the_budget(mode):
    if mode == "sb3":
        pytest.importorskip("stable_baselines3")
    taken = []

    def learner(make_envs, steps, seed):
        yield "fifo"
        envs = make_envs(3, mode)
        envs.reset()
        for _ in range(20):
            step(envs)
            taken.append(3)

    assert summary(learner, steps=18)["runs"][0]["steps"] == sum(taken) == 18


def test_a_learner_that_yields_on_without_a_step_has_finished(monkeypatch):
    yields = []

    def learner(make_envs, steps, seed):
        envs = make_envs()
        envs.reset()
        for count in range(100):
            step(envs, count == 3)
            yields.append(count)
            yield "fifo"

    monkeypatch.setattr(learning_run, "MOST_IDLE_YIELDS", 5)
    assert learn(learner).failures == {} and yields == list(range(9))


def test_a_learner_whose_runs_all_fail_still_names_its_yardstick():
    assert summary(handing_in("nobody"))["yardstick"] == "priority"


def test_a_run_is_trained_again_if_a_value_that_its_learner_holds_has_changed(tmp_path):
    began = []

    def enclosing(place):
        def learner(make_envs, steps, seed):
            began.append(place)
            yield by_place(place)

        return learner

    class Holding:
        def __init__(self, place):
            self.place = place

        def __call__(self, *arguments):
            return enclosing(self.place)(*arguments)

    for kind in (enclosing, Holding):
        for place in (0, 0, -1):
            learn(kind(place), out=tmp_path)
    assert began == [0, -1] * 2
