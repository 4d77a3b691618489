"""The suites, their references, a policy's place among them, and verifying a result file."""

import copy
import csv
import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import rmfs_gym
from rmfs_gym import InputError, benchmark, make_policy, verify_benchmark
from rmfs_gym.errors import MissingExtraError
from rmfs_gym.evaluation.benchmarking.optimum import CHOOSING_ALL, optimum
from rmfs_gym.evaluation.benchmarking.references import References
from rmfs_gym.evaluation.benchmarking.replay import factory_of, replay
from rmfs_gym.evaluation.benchmarking.standings import PolicyRun, Standings
from rmfs_gym.evaluation.benchmarking.suites import SUITES, VERSIONS, suites_named
from rmfs_gym.evaluation.contestant import Contestant
from rmfs_gym.evaluation.policies.rules import further_decisions
from rmfs_gym.evaluation.running import runner
from rmfs_gym.evaluation.running.actions import packed, unpacked
from rmfs_gym.evaluation.running.jobs import Job, run_job

TINY = SUITES["tiny"]


def newest(observation):
    return observation["action_mask"][:-1].nonzero()[0][-1]


def played_by_hand(policy):
    envs = {setup.name: gym.make("RMFS-v0", **setup.keywords) for setup in TINY.setups}
    return np.array(
        [rmfs_gym.run_episode(envs[s.name], policy, n).cost for s, n in TINY.instances()]
    )


def best_costs(track="dispatch"):
    return np.array([record.cost for record in References.load(TINY).records(track)])


@pytest.fixture(scope="module")
def result():
    return benchmark({"mine": newest}, "tiny").to_dict()


@pytest.mark.parametrize("suite", SUITES.values(), ids=str)
def test_a_sample_of_the_references_plays_again(suite):
    references = References.load(suite)
    firsts = [(place, s) for place, (s, seed) in enumerate(suite.instances()) if seed == s.seeds[0]]
    for turn, (name, reference) in enumerate(references.policies.items()):
        is_slow = reference.decision_time > 1e-4
        if (is_slow and suite is not TINY) or (suite.name == "large" and name != "learned"):
            continue
        place, setup = firsts[turn % min(len(firsts), 8)]
        try:
            contestant = Contestant.of(name, name)
        except MissingExtraError:
            continue
        played = run_job(Job(contestant, factory_of(suite, setup), setup.seeds[0])).result
        assert played.hidden_share == 0
        # A solver's version may change which of two equal answers it gives.
        if name not in ("qin", "pyvrp"):
            assert played.cost == pytest.approx(reference.costs[place], abs=1e-6), name


@pytest.mark.parametrize("suite", SUITES.values(), ids=str)
def test_best_known_episodes_replay_and_no_reference_is_cheaper(suite):
    references = References.load(suite)
    for track in references.best:
        records = references.records(track)
        for (setup, seed), record in list(zip(suite.instances(), records, strict=True))[1::14]:
            replayed = replay(factory_of(suite, setup), record.rules, seed, record.actions)
            assert replayed == (pytest.approx(record.cost, abs=1e-6), 0)
        for reference in (each for each in references.policies.values() if each.track == track):
            pairs = zip(reference.costs, records, strict=True)
            assert all(cost is None or cost >= record.cost - 1e-6 for cost, record in pairs)


@pytest.mark.parametrize("rules", [{}, CHOOSING_ALL])
def test_optimum_is_the_least_cost_of_all_action_sequences(rules):
    def least(env):
        costs = []
        for action in np.flatnonzero(env.action_masks()):
            twin = copy.deepcopy(env)
            _, reward, has_ended, _, _ = twin.step(action)
            costs.append(-reward + (0 if has_ended else least(twin)))
        return min(costs)

    keywords = {**TINY.setups[0].keywords, "orders": 3, "lines": 3, **rules}
    env = rmfs_gym.RMFSEnv(**keywords)
    for seed in range(2):
        cost, actions = optimum(env, seed)
        env.reset(seed=seed)
        assert cost == pytest.approx(least(env))
        assert cost == pytest.approx(-sum(env.step(a % env.action_space.n)[1] for a in actions))


def test_report_agrees_with_episodes_played_by_hand(result):
    mine, nearest, summary = played_by_hand(newest), played_by_hand("nearest"), result["policies"]
    gaps = mine / best_costs() - 1
    gap, margin = summary["mine"]["gap_to_best"], summary["mine"]["gap_to_best_ci"]
    interval = stats.ttest_1samp(gaps, 0).confidence_interval()
    assert (gap - margin, gap + margin) == pytest.approx(interval)
    online = [each for each in summary.values() if not each["offline"]]
    assert summary["mine"]["rank"] == 1 + sum(each["gap_to_best"] < gap for each in online)
    by_scenario = (mine / nearest - 1).reshape(2, -1).mean(axis=1)
    against = summary["mine"]["against"]["nearest"]
    assert against["gap"] == pytest.approx(by_scenario.mean())
    assert (against["wins"], against["losses"]) == (sum(by_scenario < 0), sum(by_scenario > 0))
    second = result["scenarios"][TINY.setups[1].name]["policies"]["mine"]
    assert second["gap_to_best"] == pytest.approx(gaps[10:].mean())
    assert {each["track"] for each in summary.values()} == {"dispatch"} and not result["records"]


def test_tracks_stay_apart_and_training_runs_count_as_one():
    report = benchmark({"runs": [newest, "nearest"], "more": "nearest+order_rule=policy"}, "tiny")
    policies = report.to_dict()["policies"]
    gaps = [(played_by_hand(policy) / best_costs() - 1).mean() for policy in (newest, "nearest")]
    assert policies["runs"]["gap_to_best"] == pytest.approx(np.mean(gaps))
    assert policies["runs"]["spread"] == pytest.approx(np.std(gaps, ddof=1))
    more = (played_by_hand("nearest") / best_costs("integrated") - 1).mean()
    assert report.gap("more").mean == pytest.approx(more)
    assert "integrated" in policies["more"]["against"].keys() - policies["runs"]["against"].keys()
    with pytest.raises(InputError, match="one track"):
        benchmark({"mixed": ["nearest", "integrated"]}, "tiny")
    with pytest.raises(InputError, match="another label"):
        benchmark({"nearest": newest}, "tiny")


def test_wrappers_cannot_change_the_problem():
    class OtherSeed(gym.Wrapper):
        def reset(self, *, seed=None, options=None):
            return self.env.reset(seed=seed + 1)

    for wrapper in (OtherSeed, lambda env: gym.wrappers.TimeLimit(env, 2)):
        with pytest.raises(RuntimeError, match="did not play"):
            benchmark([make_policy(newest, wrappers=wrapper)], "tiny")


def test_command_resumes_writes_its_files_and_verifies_them(cli, monkeypatch, caplog):
    Path("entrant.py").write_text("def rule(o):\n    return o['action_mask'].argmax()")
    command, seeds = "benchmark --suite tiny --policies entrant:rule,lkh --out o", []

    def interrupted_once(job):
        seeds.append(job.seed)
        if len(seeds) == 8:
            raise KeyboardInterrupt
        return run_job(job)

    monkeypatch.setattr(runner, "run_job", interrupted_once)
    monkeypatch.setenv("COLUMNS", "60")
    assert cli(command)[0] == 130
    code, out, _ = cli(command)
    assert code == 0 and len(seeds) == 21 and "lkh is not played" in caplog.text
    assert "entrant:rule ranks" in out and max(map(len, out.splitlines())) <= 60
    rows = {
        r["policy"]: r for r in csv.DictReader(Path("o/benchmark.csv").read_text().splitlines())
    }
    gap = f"{100 * float(rows['entrant:rule']['gap_to_best']):+.1f}"
    for name in ("benchmark.md", "benchmark.tex"):
        assert gap in Path("o", name).read_text(encoding="utf-8")
    assert Path("o/profile.png").exists() and cli("benchmark --verify o")[:2] == (0, out)


def cheaper(run):
    run["costs"][3] *= 0.99


@pytest.mark.parametrize(
    "alter",
    [
        lambda result, run: cheaper(run),
        lambda result, run: (cheaper(run), result.update(references="other")),
        lambda result, run: run["actions"].reverse(),
        lambda result, run: run["actions"].__setitem__(0, packed(unpacked(run["actions"][0])[:-1])),
        lambda result, run: run["actions"].__setitem__(0, "garbage"),
        lambda result, run: (run["actions"].pop(), run["costs"].pop()),
        lambda result, run: run["rules"].update(lanes="bidirectional"),
        lambda result, run: run.update(track="integrated"),
        lambda result, run: result["policies"]["mine"].update(gap_to_best=0.0),
        lambda result, run: result["policies"]["mine"].update(rank=0),
        lambda result, run: result["policies"].pop("nearest"),
        lambda result, run: result["records"].append({"policy": "mine"}),
        lambda result, run: result["scenarios"]["3/1/2"]["policies"]["mine"].update(cost=0.1),
    ],
)
def test_altered_result_file_fails_verification(result, alter, cli):
    altered = json.loads(json.dumps(result))
    alter(altered, altered["runs"]["mine"][0])
    Path("r.json").write_text(json.dumps(altered))
    code, out, errors = cli("benchmark --verify r.json")
    assert (code, out) == (1, "") and "fails verification" in errors


def test_result_file_outlives_its_references_and_says_when_it_sets_a_record(
    result, tmp_path, monkeypatch, caplog
):
    references = References.load(TINY)
    seed = TINY.setups[1].seeds[2]
    references.best["dispatch"][seed] = references.best["dispatch"][seed]._replace(cost=99.0)
    monkeypatch.setattr(References, "load", lambda suite: references)
    (tmp_path / "r.json").write_text(json.dumps(result))
    report = verify_benchmark(tmp_path / "r.json")
    assert [record["seed"] for record in report.records] == [seed]
    assert "record on 1 instance" in " ".join(str(report).split())
    assert "other references" in caplog.text


def test_report_shows_in_a_notebook_and_converts_to_frames():
    pytest.importorskip("pandas")
    report = benchmark({"<mine>": newest}, "tiny")
    assert "&lt;mine&gt;" in report._repr_html_() and "<mine>" not in report._repr_html_()
    episodes = report.to_frame(episodes=True).query("policy == '<mine>'")
    gap = report.to_frame().set_index("policy").gap_to_best["<mine>"]
    assert gap == pytest.approx((episodes.cost / episodes.best_known - 1).mean())


def test_a_group_s_interval_covers_as_often_as_it_claims():
    generator, references, covered = np.random.default_rng(0), References.load(TINY), 0
    for _ in range(300):
        noise = [generator.normal(0, 0.01, shape) for shape in ((3, 1), (1, 20), (3, 20))]
        costs = best_costs() * (1.1 + sum(noise))
        runs = [PolicyRun("", "dispatch", False, {}, 0, 0, 0, list(each), []) for each in costs]
        standings = Standings(references, {"mine": runs})
        gap = standings.gap("mine")
        covered += abs(gap.mean - 0.1) <= gap.margin
    assert 0.93 <= covered / 300 < 1
    assert standings.gap("nearest", "mine").margin == pytest.approx(
        standings.gap("mine", "nearest").margin, rel=0.2
    )


@pytest.mark.parametrize("suite", SUITES.values(), ids=str)
def test_each_network_has_priority_with_the_same_decisions_beside_it(suite):
    def decisions(spec):
        rules = factory_of(suite, suite.setups[0]).config.rules
        return further_decisions(rules.updated(Contestant.of(spec, spec).rules))

    listed = [name for name in References.load(suite).policies if name.startswith("priority")]
    for chosen in ({}, CHOOSING_ALL, make_policy("operations").rules):
        assert {*chosen} in [set(decisions(name)) - {"idle_rule"} for name in listed]


def test_a_later_version_keeps_the_instances_and_meets_no_other_suite():
    for suite in VERSIONS.values():
        named = {(setup.name, seed) for setup, seed in suite.instances()}
        assert {(setup.name, seed) for setup, seed in SUITES[suite.name].instances()} <= named
    newest = {suite.name: suite for suite in VERSIONS.values()}.values()
    seeds = [seed for suite in newest for _, seed in suite.instances()]
    assert len(set(seeds)) == len(seeds)


def test_several_suites_keep_a_report_each_and_say_who_cannot_play(cli, caplog):
    Path("few.py").write_text(
        "def rule(o):\n    assert len(o['robots']) < 5, 'too many robots'\n"
        "    return o['action_mask'].argmax()"
    )
    command = "benchmark --suite tiny --suite long-orders --policies few:rule --out o --workers 1"
    code, out, _ = cli(command)
    assert code == 0 and "cannot play long-orders-v0: AssertionError: too many" in out
    Path("r.json").write_text(cli(f"{command} --json")[1])
    for verified in map(verify_benchmark, ("o", "r.json")):
        assert set(verified) == {"tiny-v0", "long-orders-v0"} and verified["tiny"].rank("few:rule")
    assert cli("benchmark --suite noise,long-orders --policies few:rule --workers 1")[0] == 1
    assert suites_named("all") == list(SUITES.values())


def test_a_second_suite_leaves_the_first_report(tmp_path):
    for suite in ("tiny", "noise", "tiny"):
        benchmark(suite=suite, out=tmp_path)
    for folder, suite in ((".", "tiny-v0"), ("noise-v0", "noise-v0")):
        assert json.loads((tmp_path / folder / "benchmark.json").read_text())["suite"] == suite


def test_a_rule_that_states_no_rules_is_told_of_further_decisions(monkeypatch, caplog):
    def stop(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(runner, "run_job", stop)
    told = make_policy(newest, rules={"order_rule": "policy"})
    with pytest.raises(KeyboardInterrupt):
        benchmark({"silent": newest, "told": told, "ours": "fifo"}, "operations")
    (warning,) = caplog.messages
    assert "silent" in warning and "+order_rule=auction+pod_rule=auction" in warning
