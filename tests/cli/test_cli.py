import contextlib
import csv
import io
import json
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from helpers import SMALL, SMALL_FLAGS, python
from PIL import Image
from scipy import stats

import rmfs_gym
from rmfs_gym.cli import main
from rmfs_gym.cli.flags import ENV_GROUPS
from rmfs_gym.evaluation.reproduction.fit import FIT


def test_generate_run_check_show(cli):
    assert cli(f"generate --out i.json --seed 3 {SMALL_FLAGS}")[0] == 0
    _, direct, _ = cli(f"run --seed 3 {SMALL_FLAGS} --lanes bidirectional --json")
    _, stored, _ = cli("run --instance i.json --env RMFS-Bidirectional-v0 --schedule s.json --json")
    assert json.loads(direct)["cost"] == json.loads(stored)["cost"]
    code, out, _ = cli("check s.json")
    assert code == 0 and "valid and conflict-free" in out

    assert cli("show s.json --frames 6")[0] == 0
    with Image.open("s.gif") as animation:
        assert animation.n_frames == 6
    assert Path("s-gantt.png").exists() and Path("s-heatmap.png").exists()

    rmfs_gym.save_schedule(rmfs_gym.load_schedule("s.json") | {"cost": 1.0}, "s.json")
    code, out, _ = cli("check s.json")
    assert code == 1 and out.startswith("cost:")


def test_compare_reports_paired_statistics(cli, caplog):
    command = f"compare --policies fifo,regret,qin --episodes 5 --seed 2 {SMALL_FLAGS} --check"
    code, out, _ = cli(f"{command} --json --csv t.csv --plot p.png")
    report = json.loads(out)
    assert code == 0 and report["seeds"] == [2, 3, 4, 5, 6] and Path("p.png").exists()
    fifo, regret = (
        np.array([e["cost"] for e in report["episodes"][p]]) for p in ("fifo", "regret")
    )
    assert fifo[0] == json.loads(cli(f"run --policy fifo --seed 2 {SMALL_FLAGS} --json")[1])["cost"]
    summary = report["policies"]["fifo"]
    for name, samples in (("cost", fifo), ("gap", fifo / regret - 1)):
        interval = summary[name] - summary[f"{name}_ci"], summary[name] + summary[f"{name}_ci"]
        assert interval == pytest.approx(stats.ttest_1samp(samples, 0).confidence_interval())
    rows = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert float(rows[0]["cost"]) == summary["cost"]
    assert "qin plays with pod_rule=policy, dispatch_period=3" in caplog.text
    assert "* qin plays with" in cli(command)[1]


def test_flags_take_short_numbers_words_and_none(cli):
    command = "run --orders 1e1 --aisles 3 --max-tasks auto --json --env RMFS-Bidirectional-v0"
    report = json.loads(cli(f"{command} --lanes none --max-episode-steps 1e3")[1])
    keywords = {"orders": 10, "aisles": 3, "max_tasks": "auto", "lanes": None}
    assert report["keywords"] == keywords | {"max_episode_steps": 1000}
    assert report["cost"] == rmfs_gym.run_episode(gym.make("RMFS-v0", **keywords), "regret", 0).cost
    assert report["version"] == rmfs_gym.__version__


def test_run_cut_short_gives_figures_and_a_schedule_with_its_decisions(cli):
    code, out, _ = cli(f"run {SMALL_FLAGS} --max-episode-steps 9 --due-in 1 --schedule s.json")
    assert code == 0 and all(word in out for word in ("cut short", "late_share", "throughput"))
    assert "charges" not in out
    schedule = rmfs_gym.load_schedule("s.json")
    assert (schedule["policy"], len(schedule["decisions"])) == ("regret", 9)
    assert cli("check s.json")[0] == 0


def test_output_fits_60_columns_of_ascii(monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    for command in ("run", "compare --policies fifo,regret-replan --episodes 2", "run --help"):
        stdout = io.TextIOWrapper(io.BytesIO(), "ascii")
        monkeypatch.setattr(sys, "stdout", stdout)
        with contextlib.suppress(SystemExit):
            assert main(f"{command} {SMALL_FLAGS} --lanes bidirectional".split()) == 0
        stdout.seek(0)
        text = stdout.read()
        assert "--help" in command or ("EUR" in text and max(map(len, text.splitlines())) <= 60)


def test_own_policy_may_print_and_have_any_label(cli, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    Path("my_rule.py").write_text(
        "def first(o):\n    print(1)\n    return o['action_mask'].argmax()"
    )
    code, out, _ = cli(f"compare --policies fifo,my_rule:first --episodes 2 {SMALL_FLAGS} --json")
    assert code == 0 and json.loads(out)["policies"]["my_rule:first"]["gap"] == 0
    label = r"[/bold] $\nope$"
    assert label in str(rmfs_gym.compare({label: "fifo"}, episodes=1, out=tmp_path, **SMALL))


def test_reproduce_writes_tables_and_plots(cli):
    code, out, _ = cli("reproduce --quick --policies fifo,nearest,learned --workers 1 --out r")
    assert code == 0 and Path("r/report.md").read_text() in out
    rows = list(csv.DictReader(Path("r/tables.csv").read_text().splitlines()))
    row = next(r for r in rows if (r["method"], r["orders"], r["robots"]) == ("fifo", "50", "3"))
    assert f"| 50/3/3 | {float(row['cost']):.1f} (69.7) |" in out and row["paper_cost"] == "69.7"
    assert all(title in out for title in ("Table 4", "Table 5", "Figure 8", "learned, size by"))
    assert json.loads(Path("r/fit.json").read_text()) == FIT and "and without the fit" in out
    env = gym.make("RMFS-v0", orders=50, lines=113, robots=3, order_rule="fifo", **FIT)
    assert float(row["cost"]) == rmfs_gym.run_episode(env, "fifo", 0).cost
    assert Path("r/table3.png").exists() and Path("r/figure8.png").exists()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run --robots 0", "robots must be"),
        ("run --stations 99", "do not fit"),
        ("run --policy nope", "unknown policy"),
        ("run --policy regret+k=0", "k must be"),
        ("run --seed -1", "seed"),
        ("run --orders-file missing.csv", "cannot read missing.csv"),
        ("run --schedule .", "it is a folder"),
        ("run --env RMFS-v9", "unknown environment"),
        ("compare --policies fifo --episodes 0", "episodes"),
        ("compare --policies fifo --reference ssia", "reference"),
        ("compare --policies fifo,fifo", "twice"),
        ("compare --policies fifo --seed 4294967296", "seed"),
        ("compare --policies fifo --plot p.xyz", "must end in"),
        ("run --orders 1.5", "not a whole number"),
        ("run --max-tasks many", "not a whole number or auto"),
        ("run --env CartPole-v1", "no RMFS env"),
        ("run --env nowhere:Mine-v0", "cannot load the environment"),
        ("run --max-episode-steps 0", "max_episode_steps"),
        ("compare --policies fifo --by leadtime", "did you mean 'lead_time'"),
        ("compare --policies fifo --sweep robots", "keyword=value"),
        ("compare --policies fifo --sweep robts=1,2", "did you mean 'robots'"),
        ("compare --policies fifo --sweep robots=1,2 --robots 3", "cannot be combined"),
        ("compare --policies fifo --sweep robots=1,2 --sizes 9/1/2", "cannot be combined"),
        ("compare --policies fifo --sweep robots=1 --sweep robots=2", "twice"),
        ("benchmark --suite nope", "unknown suite"),
        ("benchmark --suite tiny --policies fifo+lanes=bidirectional", "changes the suite's"),
        ("benchmark --suite tiny --group mine", "--group takes"),
        ("benchmark --verify missing.json", "cannot read"),
        ("reproduce --policies nope", "reproduce has no"),
        ("train --sizes 1x2", "orders/stations/robots"),
        ("check missing.json", "cannot read"),
    ],
)
def test_bad_input_exits_with_2(cli, command, message):
    code, out, errors = cli(command)
    assert (code, out) == (2, "") and message in errors


def test_help_loads_neither_numba_nor_torch():
    code = "import sys, rmfs_gym.cli as c; c.make_parser().format_help(); print(*sys.modules)"
    assert not {"numba", "torch"} & set(python("-c", code).split())


@pytest.mark.parametrize("command", ["compare", "train", "benchmark"])
def test_help_fits_90_lines_and_ends_with_an_example(cli, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "80")
    lines = cli(f"{command} --help")[1].splitlines()
    assert len(lines) <= 90 and max(map(len, lines)) <= 80
    assert lines[-1].startswith(f"  rmfs-gym {command}") or command == "train"


def test_keywords_lists_every_flag_of_the_env_or_those_with_a_word(cli):
    names = [name for group in ENV_GROUPS for name in group.names()]
    everything, found = cli("keywords")[1], cli("keywords batter")[1]
    assert [name for name in names if f"--{name.replace('_', '-')}" not in everything] == []
    assert "--battery-time" in found and "--aisles" not in found and cli("keywords zz")[0] == 2


def test_flags_take_lists(cli):
    lists = {
        "order_rate": [[60, 100], [30, 900]],
        "pick_time": [8, 14],
        "shifts": [[[0, 90]], [[50, 400]]],
    }
    flags = "--order-rate [[60,100],[30,900]] --pick-time 8,14 --shifts [[(0,90)],[(50,400)]]"
    report = json.loads(cli(f"run --policy fifo {SMALL_FLAGS} {flags} --json")[1])
    assert report["keywords"] == SMALL | lists
    assert (
        report["cost"]
        == rmfs_gym.run_episode(gym.make("RMFS-v0", **SMALL, **lists), "fifo", 0).cost
    )
    swept = cli(
        f"compare --policies fifo {SMALL_FLAGS} --episodes 1 --sweep pick_time=9,[8,14] --json"
    )
    assert [each["point"]["pick_time"] for each in json.loads(swept[1])["points"]] == [9, [8, 14]]
    assert "is not a list such as" in cli("run --order-rate [[60,100]")[2]
