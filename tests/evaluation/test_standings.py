"""A benchmark's rivals, records and illegal actions, against episodes that are played by hand."""

import json
import re

import gymnasium as gym
import numpy as np
import pytest
from reports import interval, markdown_tables, percent

from rmfs_gym import benchmark, run_episode, verify_benchmark
from rmfs_gym.evaluation.benchmarking.references import BestEpisode, Reference, References
from rmfs_gym.evaluation.benchmarking.report import Benchmark
from rmfs_gym.evaluation.benchmarking.standings import PolicyRun, Standings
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


@pytest.fixture
def made_up():
    """Each policy's costs are the best known ones times its factors."""
    references = References.load(TINY)
    best = np.array([record.cost for record in references.records("dispatch")])
    first = np.array([setup is TINY.setups[0] for setup, _ in TINY.instances()])
    factors = {"seer": 1 + 0 * best, "good": np.where(first, 1.3, 1.02), "poor": 1.2 + 0 * best}
    references.policies.clear()
    for name, own in factors.items():
        references.policies[name] = Reference("dispatch", name == "seer", 2e-3, list(best * own))
    references.policies["slow"] = Reference("dispatch", False, 3.0, [best[0] * 1.01, *[None] * 19])
    runs = [
        PolicyRun("", "dispatch", False, {}, seconds, illegal, 0.0, list(best * factor), [])
        for seconds, illegal, factor in ((1e-5, 3, 1.05), (3e-5, 4, 1.15))
    ]
    return Benchmark(Standings(references, {"mine": runs}), ["mine"]), factors, best


def test_a_ranking_of_made_up_costs(made_up, tmp_path):
    report, factors, best = made_up
    report.save(tmp_path)
    scenarios, ranking = markdown_tables((tmp_path / "benchmark.md").read_text("utf-8")).values()
    others = len(TINY.setups) - 1
    assert {name: [cells[0], cells[2], cells[4]] for name, cells in ranking.items() if name} == {
        "seer": ["offline", "2.0 ms", f"0-{others + 1}"],
        r"slow\*": ["1", "3.0 s", "0-1"],
        "good": ["3", "2.0 ms", f"1-{others}"],
        "mine": ["2", "20 µs", ""],
        "poor": ["4", "2.0 ms", f"{others + 1}-0"],
    }
    assert list(ranking)[:-1] == ["seer", r"slow\*", "mine", "good", "poor"]
    assert ranking["good"][1] == percent(factors["good"] - 1) and ranking["mine"][3] == ""
    assert ranking["poor"][3].startswith(f"{100 * (1.1 / 1.2 - 1):+.1f} ±")
    for part in ("slow 1.", "mine ranks 2 of 4", "from +5.0% to +15.0%", "7.1%", "7 illegal"):
        assert part in ranking[None]
    # The offline policy and the one that played a part are nobody's rival.
    assert [scenarios[setup.name][2] for setup in TINY.setups] == ["poor", *["good"] * others]
    first = best[: len(TINY.setups[0].seeds)]
    assert scenarios[TINY.setups[0].name][:2] == [f"{1.1 * first.mean():.2f}", "+10.0%"]


def test_rows_of_made_up_costs(made_up):
    pytest.importorskip("pandas")
    report, _, best = made_up
    episodes = report.to_frame(episodes=True)
    assert episodes.groupby("policy").size().to_dict() == dict.fromkeys(
        ("good", "mine", "poor", "seer"), 20
    ) | {"slow": 1}
    mine = episodes[episodes.policy == "mine"]
    assert mine.cost.tolist() == pytest.approx(1.1 * best) and mine.best_known.tolist() == [*best]
    assert [*zip(mine.scenario, mine.seed, strict=True)] == [
        (s.name, n) for s, n in TINY.instances()
    ]
    summary = report.to_frame().set_index("policy").loc["mine"]
    assert summary[["runs", "instances", "illegal_actions", "rank"]].tolist() == [2, 20, 7, 2]
    assert (summary.cost, summary.spread) == pytest.approx((1.1 * best.mean(), 0.05 * 2**0.5))


@pytest.mark.parametrize("shares", [(0, 0), (0, 0.1)])
def test_a_run_whose_table_hid_tasks_is_pointed_out(shares):
    references = References.load(TINY)
    costs = [2 * record.cost for record in references.records("dispatch")]
    runs = [PolicyRun("", "dispatch", False, {}, 1e-5, 0, share, costs, []) for share in shares]
    text = " ".join(str(Benchmark(Standings(references, {"mine": runs}), ["mine"])).split())
    assert ("its own max_tasks hid tasks" in text) == any(shares) and "illegal" not in text


@pytest.mark.parametrize(
    ("label", "heading"),
    [("a" * 17 + "z", "a" * 17 + "z"), ("a" * 18 + "z", "..." + "a" * 14 + "z")],
)
def test_a_long_label_keeps_its_end_in_a_heading(label, heading):
    references = References.load(TINY)
    costs = [2 * record.cost for record in references.records("dispatch")]
    entries = {label: [PolicyRun("", "dispatch", False, {}, 1e-5, 0, 0, costs, [])]}
    (ranking,) = Benchmark(Standings(references, entries), [label])._rankings()
    assert ranking.header[4] == f"{heading}\nagainst it"


def test_a_record_falls_to_a_cheaper_episode_or_to_the_proof_of_it_and_is_saved(tmp_path):
    references, seed = References.load(TINY), TINY.setups[0].seeds[0]
    references.best["dispatch"].pop(seed)
    digests = set()
    for cost, by, is_optimal, is_cheaper, holder in (
        (5.123456789, "first", False, True, "first"),
        (5.123456789, "equal", False, False, "first"),
        (6, "dearer", True, False, "first"),
        (4, "cheaper", False, True, "cheaper"),
        (4, "proof", True, False, "proof"),
    ):
        offered = BestEpisode(cost, by, False, is_optimal, {}, "")
        assert references.offer("dispatch", seed, offered) == is_cheaper
        held = references.best["dispatch"][seed]
        assert (held.by, held.cost) == (holder, 5.12345679 if holder == "first" else 4)
        digests.add(references.digest())
    references.absent, references.searches = {"slow": "it takes days"}, ["rollout"]
    references.save(tmp_path)
    assert References.load(TINY, tmp_path) == references and len(digests) == 2


def test_the_spread_of_a_group_counts_on_either_side_of_a_gap():
    references = References.load(TINY)
    best = np.array([record.cost for record in references.records("dispatch")])
    references.policies["flat"] = Reference("dispatch", False, 1e-5, list(best))
    runs = [
        PolicyRun("", "dispatch", False, {}, 0, 0, 0, list(best * f), []) for f in (1.1, 1.2, 1.6)
    ]
    standings = Standings(references, {"mine": runs})
    assert standings.gap("mine", "flat") == pytest.approx(interval([0.1, 0.2, 0.6]))
    assert standings.gap("flat", "mine").margin == pytest.approx(
        interval([1 / 1.1, 1 / 1.2, 1 / 1.6])[1]
    )
    assert standings.gap("mine", "mine") == (0, 0)


@pytest.mark.parametrize(
    ("policies", "shown"),
    [({"nearest": "nearest"}, ["nearest"]), ({"nearest": "nearest", "mine": newest}, ["mine"])],
)
def test_scenarios_are_shown_for_the_user_s_own_policies_or_else_for_those_named(policies, shown):
    titles = [table.title for table in benchmark(policies, "tiny")._tables()]
    assert [title.split()[0] for title in titles if "by scenario" in title] == shown
