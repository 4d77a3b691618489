"""Comparisons and sweeps: their figures, their tables, resuming, and workers."""

import csv
import json
import shutil
import threading

import gymnasium as gym
import numpy as np
import pytest
from helpers import DATA, SMALL, SMALL_FLAGS, python
from rich.console import Console

import rmfs_gym
from rmfs_gym import compare
from rmfs_gym.evaluation.running import runner
from rmfs_gym.evaluation.tables import ReportTable

FLOOR = {"aisles": 3, "cross_aisles": 1}
PLACE = {"index": 0}


def by_place(observation):
    """Depends on a global, as a policy that reads its weights from a file would."""
    legal = np.flatnonzero(observation["action_mask"][:-1])
    return int(legal[PLACE["index"]])


def costs(comparison, policy):
    return [result.cost for result in comparison.results[policy]]


@pytest.fixture
def played(monkeypatch):
    """The seeds that are played for their results, not as a test of stored ones."""
    seeds, run_job = [], runner.run_job
    monkeypatch.setattr(runner, "run_job", lambda job: seeds.append(job.seed) or run_job(job))
    return seeds


def test_interrupted_comparison_resumes(tmp_path, played, monkeypatch):
    counted = runner.run_job

    def interrupted_once(job):
        if played == [0, 1]:
            played.append("interrupt")
            raise KeyboardInterrupt
        return counted(job)

    monkeypatch.setattr(runner, "run_job", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        compare(["fifo"], episodes=4, out=tmp_path, **SMALL)
    compare(["fifo"], episodes=4, out=tmp_path, **SMALL)
    assert played == [0, 1, "interrupt", 2, 3]
    compare(["fifo"], episodes=1, out=tmp_path, **SMALL, speed=2)
    assert played[5:] == [0]


def test_resuming_never_mixes_in_episodes_of_a_changed_policy(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("rmfs_gym.evaluation.running.store.MOST_TRIALS", 1)
    old = compare([by_place], episodes=2, seed=2, out=tmp_path, **SMALL)
    monkeypatch.setitem(PLACE, "index", -1)
    compare([by_place], episodes=2, out=tmp_path, **SMALL)  # shares no seed with the first
    resumed = compare([by_place], episodes=4, out=tmp_path, **SMALL)
    fresh = costs(compare([by_place], episodes=4, **SMALL), "by_place")
    assert costs(resumed, "by_place") == fresh and fresh[2:] != costs(old, "by_place")
    assert "no longer plays as stored" in caplog.text and "2 of 4 episodes are done" in caplog.text


def test_episodes_of_release_0_1_0_resume(tmp_path, played, monkeypatch):
    shutil.copytree(DATA / "comparison-0.1.0", tmp_path / "old")
    monkeypatch.chdir(DATA)
    stored = {"episodes": 2, "out": tmp_path / "old"}
    compare(["regret+k=2"], "RMFS-Bidirectional-v0", instance="instance-1.json", **stored)
    old = compare(["fifo", "policy-1.json"], **stored, **SMALL)
    assert played == [] and old.to_dict()["policies"]["fifo"]["throughput"] is None
    compare(["fifo"], **stored, **SMALL, due_in=60)
    assert compare(["fifo"], **stored, **SMALL, by="throughput").mean("fifo", "throughput")[0] > 0
    assert played == [0, 1, 0, 1]


def test_results_record_keywords_and_version(tmp_path):
    instance = rmfs_gym.generate_instance(0, **SMALL)
    given = {"instance": instance, "speed": np.float64(2)}
    comparison = compare(["fifo"], "RMFS-Bidirectional-v0", episodes=1, out=tmp_path, **given)
    document = json.loads((tmp_path / "comparison.json").read_text())
    (row,) = csv.DictReader((tmp_path / "comparison.csv").read_text().splitlines())
    keywords = {"lanes": "bidirectional", "instance": f"<{instance}>", "speed": 2.0}
    assert document["keywords"] == json.loads(row["keywords"]) == keywords
    assert document["version"] == row["version"] == rmfs_gym.__version__
    assert "speed=2.0" in comparison.title and rmfs_gym.__version__ in comparison.title
    assert list(row)[:6] == ["policy", "cost", "cost_ci", "gap", "gap_ci", "makespan"]
    assert list(row)[22:25] == ["run_time", "rules", "format"]


def test_table_shows_illegal_actions_hidden_tasks_and_cut_episodes():
    plain = str(compare(["fifo"], episodes=1, **SMALL))
    for policy, keywords, heading, words in (
        (lambda observation: 40, {}, "illegal", "mine took illegal actions"),
        ("fifo", {"max_tasks": 2}, "hidden", "hid tasks from mine"),
        ("fifo", {"max_episode_steps": 5}, "done", "cut short"),
    ):
        text = str(compare({"mine": policy}, episodes=1, **SMALL, **keywords))
        assert words in text and heading in text.split("±")[0] and heading not in plain


@pytest.mark.parametrize("width", [60, 70, 80])
def test_narrow_table_keeps_every_name_and_number_whole(width):
    long = "runs/a-rather-long-name/of-one-training-run/policy.json"
    policies = {"regret-replan": "regret-replan", long: "fifo", "倉庫": "nearest"}
    comparison = compare(policies, episodes=2, lanes="bidirectional", wage_per_hour=1e6, **SMALL)
    console = Console(width=width)
    with console.capture() as capture:
        console.print(comparison)
    text, (table,) = capture.get(), comparison._tables()
    assert max(map(len, text.splitlines())) <= width and text.count(long) == text.count("倉庫") > 1
    assert all(cell in text for row in table.rows for cell in row)


def test_users_text_stays_text_in_every_form():
    table = ReportTable("t", "", ["policy", "gap"], [["<b>a|b_c%", "1 ± 2"]])
    assert "&lt;b&gt;" in table.html() and r"| \<b>a\|b_c% |" in table.markdown()
    assert r"b\_c\% & 1 $\pm$ 2 \\" in table.latex() and table.latex().isascii()


def test_gaps_in_another_figure_are_ratios_or_else_differences():
    def values(figure, policy):
        return np.array([getattr(result, figure) for result in comparison.results[policy]])

    comparison = compare(["nearest", "fifo"], episodes=3, by="lead_time", **SMALL)
    ratios = values("lead_time", "fifo") / values("lead_time", "nearest")
    assert comparison.gap("fifo").mean == pytest.approx(ratios.mean() - 1)
    policies = {"fifo": "fifo", "blind": lambda observation: 7}
    comparison = compare(policies, episodes=3, by="illegal_actions", **SMALL)
    assert comparison.gap("blind").mean == values("illegal_actions", "blind").mean() > 0


def test_sweep_names_the_cheapest_fleet(cli, tmp_path):
    flags = "--orders 12 --stations 2 --aisles 3 --cross-aisles 1 --episodes 3 --policies nearest"
    command = f"compare {flags} --sweep robots=1,4,20 --cost-per-robot-hour 6"
    report = json.loads(cli(f"{command} --json --out swept")[1])
    alone = {
        n: compare(["nearest"], episodes=3, cost_per_robot_hour=6, **SMALL | {"robots": n})
        for n in (1, 4, 20)
    }
    means = {robots: each.cost("nearest").mean for robots, each in alone.items()}
    assert [point["policies"]["nearest"]["cost"] for point in report["points"]] == [*means.values()]
    assert report["cheapest_fleets"][0]["robots"] == min(means, key=means.get) == 4
    assert "cheapest fleet for nearest is 4 robots" in cli(command)[1]
    assert "Robots cost nothing" in cli(f"compare {flags} --sweep robots=1,4")[1]
    assert (tmp_path / "swept" / "comparison.png").exists()


def test_sizes_combine_with_a_sweep_and_convert_to_a_frame(tmp_path):
    pytest.importorskip("pandas")
    sweep = {"lanes": ["unidirectional", "bidirectional"]}
    swept = compare(["fifo", "nearest"], episodes=2, sizes=["5/1/2", "8/2/3"], sweep=sweep, **FLOOR)
    frame = swept.to_frame(episodes=True).set_index(["size", "lanes", "policy", "seed"])
    env = gym.make("RMFS-Bidirectional-v0", orders=8, stations=2, robots=3, **FLOOR)
    expected = rmfs_gym.run_episode(env, "nearest", 1).cost
    assert len(frame) == 16 and frame.cost["8/2/3", "bidirectional", "nearest", 1] == expected
    assert len(swept.to_frame()) == 8 and swept._repr_html_().count("<table>") == 2
    swept.save_plot(tmp_path / "sweep.png")


def test_step_limit_gives_the_cost_so_far(cli):
    env = gym.make("RMFS-v0", **SMALL)
    observation, paid = env.reset(seed=0)[0], 0.0
    for _ in range(10):
        observation, reward, *_ = env.step(by_place(observation))
        paid -= reward
    results = (
        rmfs_gym.run_episode(env, by_place, 0, max_episode_steps=10),
        rmfs_gym.run_episode(gym.make("RMFS-v0", max_episode_steps=10, **SMALL), by_place, 0),
        compare([by_place], episodes=1, max_episode_steps=10, check=True, **SMALL).results[
            "by_place"
        ][0],
    )
    for result in results:
        assert (result.truncated, result.decisions) == (True, 10) and result.orders < 12
        assert result.cost == pytest.approx(paid)
    assert not json.loads(cli(f"run {SMALL_FLAGS} --max-episode-steps 999 --json")[1])["truncated"]


UNGUARDED = """
import os, pathlib, rmfs_gym
from rmfs_gym.evaluation.running import runner
runner.SERIAL_SECONDS = 0
def last(observation):
    pathlib.Path(f"{{os.getpid()}}.pid").touch()
    return observation["action_mask"][:-1].nonzero()[0][-1]
for workers in (1, 2):
    played = rmfs_gym.compare([last, "random"], episodes=3, workers=workers, **{SMALL})
    print([result.cost for results in played.results.values() for result in results])
"""


def test_workers_play_a_function_of_a_script_without_a_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED.format(SMALL=SMALL))
    alone, shared = python("script.py", cwd=tmp_path, NUMBA_DISABLE_JIT="1").splitlines()
    assert alone == shared and len(list(tmp_path.glob("*.pid"))) > 1


def test_policy_that_cannot_be_sent_plays_here_and_says_why(monkeypatch, caplog):
    monkeypatch.setattr(runner, "SERIAL_SECONDS", 0)
    lock = threading.Lock()
    policies = {"locked": lambda observation: lock and by_place(observation)}
    assert len(compare(policies, episodes=2, workers=2, **SMALL).results["locked"]) == 2
    assert "locked cannot be pickled" in caplog.text


def test_the_title_names_the_lanes_and_shortens_a_long_keyword():
    def title(**keywords):
        return compare(["fifo"], episodes=1, **SMALL, **keywords).title

    assert "one-way lanes" in title() and "two-way lanes" in title(lanes="bidirectional")
    assert "order_rate=[[60, 900], [30, 200]]" in title(order_rate=[(60, 900), (30, 200)])
    assert "order_rate=<list>" in title(order_rate=[(60, 900), (30, 200)] * 40)


def test_no_fleet_is_named_the_cheapest_if_some_robots_cost_nothing():
    sweep = {"robots": [2, 4], "cost_per_robot_hour": [0, 6]}
    assert compare(["fifo"], episodes=1, orders=12, sweep=sweep, **FLOOR).cheapest_fleets() == []
