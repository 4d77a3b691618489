"""The `train` command: what it learns, what it writes, and how it resumes."""

import json
import re
import shlex
import shutil
import threading
from pathlib import Path
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from helpers import DATA, SMALL, SMALL_FLAGS

import rmfs_gym
from rmfs_gym import Estimate
from rmfs_gym.agents.play import episode_costs
from rmfs_gym.agents.training import run as training
from rmfs_gym.agents.training.checkpoint import History, load_checkpoint
from rmfs_gym.agents.training.curve import Point, plot_curve
from rmfs_gym.agents.training.learners import RunSettings, suited_defaults, training_steps
from rmfs_gym.agents.training.settings import Training
from rmfs_gym.env.config import Config
from rmfs_gym.sim.instances.random import VALIDATION_SEEDS

QUICK = f"{SMALL_FLAGS} --validation-episodes 3"


def train(cli, flags):
    if not re.search("--method (evolution|actor-critic)", flags):
        pytest.importorskip("sb3_contrib")
    code, out, errors = cli(f"train {flags} --json")
    assert code == 0, errors
    return json.loads(out)


@pytest.mark.parametrize(
    "flags", ["--steps 25000", "--steps 30000 --no-shaping", "--steps 1 --imitate regret-replan"]
)
def test_ppo_improves_a_policy(cli, flags):
    summary = train(cli, f"--orders 60 --robots 6 --validation-episodes 16 {flags}")
    assert "no-shaping" in flags or summary["gap"] < 0  # the plain reward needs far longer
    assert "imitate" in flags or summary["curve"][-1][1] < summary["curve"][0][1] - 0.03
    assert Path("runs/mine/curve.png").exists() and any(Path("runs/mine/tensorboard").iterdir())
    assert cli(f"run --policy runs/mine {SMALL_FLAGS}")[0] == 0


def test_evolution_improves_a_policy(cli):
    flags = "--env RMFS-Integrated-v0 --sizes 40/2/3,40/3/6 --validation-episodes 16"
    curve = train(cli, f"--method evolution --steps 200000 --workers 1 {flags}")["curve"]
    assert curve[-1][1] < curve[0][1] - 0.01


@pytest.mark.parametrize(
    "flags",
    ["--method ppo --imitate nearest --imitation-episodes 2", "--method evolution --workers 1"],
)
def test_training_on_operations_has_a_head_for_every_kind_of_decision(cli, flags):
    flags = f"--env RMFS-Operations-v0 --observation entities --envs 8 {QUICK} {flags}"
    train(cli, f"{flags} --steps 1")
    before = rmfs_gym.make_policy("runs/mine")
    assert {"order_rule", "pod_rule", "storage_rule", "charge_rule"} <= before.rules.keys()
    assert len(before.heads) == 3
    for head in before.heads:
        assert head["row_weights"][len(rmfs_gym.TaskFeature) :].any()
    compare = f"compare --env RMFS-Operations-v0 {SMALL_FLAGS} --episodes 2 --workers 1 --check"
    assert cli(f"{compare} --policies regret,runs/mine")[0] == 0


def test_a_mix_may_have_extras_in_some_sizes_only(cli):
    sizes = "12/2/3,12/2/4+due_in=60+cost_per_late_hour=9 --aisles 3 --cross-aisles 1"
    train(cli, f"--sizes {sizes} --steps 1 --envs 4 --imitate nearest --validation-episodes 2")
    weights = rmfs_gym.make_policy("runs/mine").heads[0]["direct_weights"]
    assert weights[len(rmfs_gym.TaskFeature) + rmfs_gym.TaskExtra.SLACK]


def test_the_curve_marks_the_kept_policy_with_its_interval(cli, monkeypatch):
    from matplotlib.figure import Figure

    drawn = []
    save = Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: (drawn.append(f), save(f, *a, **k)))
    summary = train(cli, f"--method evolution --steps 12000 {QUICK}")
    env = rmfs_gym.RMFSEnv(**SMALL)
    kept, priority, regret = (
        np.array([rmfs_gym.run_episode(env, name, VALIDATION_SEEDS + i).cost for i in range(3)])
        for name in ("runs/mine", "priority", "regret")
    )
    assert summary["gap"] == pytest.approx(np.mean(kept / regret - 1))
    gaps = kept / priority - 1
    # Student's t for two degrees of freedom.
    mean, margin = gaps.mean(), 4.3027 * gaps.std(ddof=1) / 3**0.5
    assert summary["against"]["priority"] == pytest.approx({"mean": mean, "margin": margin}, 1e-4)
    axes = drawn[-1].axes[0]
    assert min(axes.lines[0].get_ydata()) == pytest.approx(mean)
    star = next(line for line in axes.lines if line.get_label().startswith("kept"))
    assert star.get_xydata().tolist() == [[summary["kept_step"], summary["gap_to_priority"]]]
    bars = {bar[0, 0]: bar[:, 1] for bar in axes.collections[0].get_segments()}
    assert bars[summary["kept_step"]] == pytest.approx([mean - margin, mean + margin], abs=1e-4)


@pytest.mark.parametrize("method", ["evolution", "ppo"])
def test_interrupted_training_resumes(cli, monkeypatch, method):
    if method == "ppo":
        pytest.importorskip("sb3_contrib")
    flags = f"--method {method} --steps 9000 {QUICK}"
    validate = training.TrainingRun.validate

    def interrupt(run):
        validate(run)
        if run.learner.steps:
            interrupt.state = {name: part.copy() for name, part in run.learner.state().items()}
            raise KeyboardInterrupt

    def check_restored(run):
        state = run.learner.state()
        assert all(np.array_equal(state[name], part) for name, part in interrupt.state.items())
        raise KeyboardInterrupt

    for name, stand_in in (("validate", interrupt), ("is_validation_due", check_restored)):
        with monkeypatch.context() as patch:
            patch.setattr(training.TrainingRun, name, stand_in)
            assert cli(f"train {flags}")[0] == 130
        assert Path("runs/mine/curve.png").exists()
    assert train(cli, f"{flags} --workers 1")["steps"] >= 9000


def test_the_hint_resumes_the_run_that_is_there(cli):
    first = train(cli, f"--method evolution --steps 1e3 --out here {QUICK}")
    code, _, errors = cli(f"train --method evolution --seed 1 --out here {QUICK}")
    hint = re.search("repeat `rmfs-gym train (.*)`", errors)[1]
    assert code == 2 and "--steps 1000 " in hint and hint.endswith("--out here")
    assert train(cli, hint) == first


def test_the_last_hint_compares_in_the_warehouse_of_the_training(cli):
    out = cli(f"train --method evolution --steps 1 --env RMFS-Integrated-v0 {QUICK}")[1]
    code, table, _ = cli(out.split("rmfs-gym ")[-1] + " --episodes 1 --json")
    assert code == 0 and SMALL.items() <= json.loads(table)["keywords"].items()
    assert "--env RMFS-Integrated-v0" in out and re.search(r"nearest, .*% against priority", out)


def test_the_last_hint_keeps_the_sizes_and_lists(cli):
    sizes = "8/2/3+order_rate=[[60,90],[30,400]],9/2/4+aisles=3"
    flags = f"--sizes {sizes} --pick-time 8,12 --validation-episodes 2"
    out = cli(f"train --method evolution --steps 1 {flags}")[1]
    hint = shlex.split(out.split("rmfs-gym ")[-1])
    assert hint[hint.index("--sizes") + 1] == sizes
    assert json.loads(hint[hint.index("--pick-time") + 1]) == [8, 12]
    assert cli(" ".join(hint) + " --episodes 1 --workers 1")[0] == 0


def test_the_recorded_commands_of_an_extended_run_repeat_it(cli, monkeypatch):
    monkeypatch.setattr(training, "kept_point", lambda curve: curve[-1])
    for steps in (3000, 3000, 100, 9000):
        train(cli, f"--method evolution --steps {steps} {QUICK}")
    first, second = rmfs_gym.make_policy("runs/mine").command.split(" && ")
    for command, out in ((first, "again"), (second, "again"), (second, "direct")):
        train(cli, command.removeprefix("rmfs-gym train") + f" --out {out}")
    mine, again, direct = (
        rmfs_gym.make_policy(Path(out)).heads[0]["bias"] for out in ("runs/mine", "again", "direct")
    )
    assert np.array_equal(mine, again) and not np.array_equal(mine, direct)


def test_history_notes_the_interruptions_that_change_the_result():
    history = History(["train"])
    history.go_on("train", 40, default_steps=100, resumes_exactly=True)
    history.go_on("train --steps 300", 104, default_steps=100, resumes_exactly=True)
    assert str(history) == "train && train --steps 300"
    history.go_on("train --steps 300", 150, default_steps=100, resumes_exactly=False)
    assert str(history) == "train && train --steps 300  # interrupted at step 150"


@pytest.mark.parametrize(
    "flags", ["--candidates 3 --extras --order-rule fifo", "--env RMFS-Flat-v0"]
)
def test_a_policy_keeps_the_rules_of_its_training(cli, flags):
    summary = train(cli, f"--method evolution --steps 1 {QUICK} {flags}")
    kept = {"candidates": 3, "extras": True, "order_rule": "fifo"}
    if "Flat" in flags:
        kept = {"candidates": 6}
    policy = rmfs_gym.make_policy("runs/mine")
    assert kept.items() <= policy.rules.items()
    env = gym.make("RMFS-Flat-v0" if "Flat" in flags else "RMFS-v0", **SMALL, **policy.rules)
    mine, priority = (
        np.array([rmfs_gym.run_episode(env, name, VALIDATION_SEEDS + i).cost for i in range(3)])
        for name in (policy, "priority")
    )
    assert summary["gap_to_priority"] == pytest.approx(np.mean(mine / priority - 1))


def test_a_wait_that_wins_too_often_does_not_spoil_a_validation(cli):
    eager = rmfs_gym.make_policy("learned")
    eager.heads[0]["wait_bias"] += 1000
    eager.save("eager.json")
    env = gym.make("RMFS-v0", **SMALL)
    assert (
        rmfs_gym.run_episode(env, eager, 0).cost
        > 1.3 * rmfs_gym.run_episode(env, "nearest", 0).cost
    )
    summary = train(cli, f"--method evolution --start-from eager.json --steps 1 {QUICK}")
    assert summary["against"]["nearest"]["mean"] < 0.05


def test_the_defaults_suit_the_env_and_give_way_to_flags():
    def plan(keywords, **options):
        training, configs = Training(**options), [Config.of(keywords)]
        return RunSettings.of(training, configs, suited_defaults(training, configs, keywords))

    plain, operations = plan({}), plan({"preset": "operations"})
    assert plain.has_waits and not operations.has_waits
    assert (plain.training.start_from, operations.training.start_from) == (None, "priority")
    assert plain.training.steps < operations.training.steps
    assert plain.training.validation_episodes > operations.training.validation_episodes
    assert (plain.training.method, operations.training.method) == ("ppo", "evolution")
    assert [each.rules.get("candidates") for each in (plain, operations)] == [None, 16]
    asked = plan({"preset": "operations", "allow_wait": True, "candidates": 5}, steps=7)
    assert (asked.has_waits, asked.training.steps, asked.rules["candidates"]) == (True, 7, 5)
    for options in ({"method": "ppo"}, {"envs": 8}, {"shaping": False}, {"imitate": "nearest"}):
        ppo = plan({"preset": "operations"}, **options)
        assert (ppo.training.method, ppo.training.start_from, ppo.has_waits) == ("ppo", None, False)


@pytest.mark.parametrize("method", ["ppo", "evolution", "actor-critic"])
def test_every_method_trains_on_a_day_and_only_ppo_lets_idle_robots_stay(method):
    if method == "ppo":
        pytest.importorskip("sb3_contrib")
    keywords = {"preset": "day", "orders": 12}
    (before, first), (after, last) = training_steps(method, keywords, 1, seed=0)
    assert before == 0 < after and not np.array_equal(first.heads[0]["bias"], last.heads[0]["bias"])
    env = rmfs_gym.RMFSEnv(**keywords)
    observation, idle = env.reset(seed=0)[0], []
    while env.is_running:
        action = last(observation)
        if observation["context_day"][0]:
            idle.append(action)
        observation, _, _, _, info = env.step(action)
    assert idle and (len(last.heads) == 4) == (method != "ppo")
    assert method != "ppo" or not any(idle)
    assert episode_costs(last.heads, env.simulation()[1], [0]) == [info["cost"]]


def test_ppo_starts_from_the_given_network():
    pytest.importorskip("sb3_contrib")
    config, given = Config.of({"orders": 40}), rmfs_gym.make_policy("learned-v0")
    heads = RunSettings.of(Training(start_from="learned-v0"), [config], {}).learner().heads()
    costs = (episode_costs(each, config, range(20)) for each in (heads, given.heads))
    assert np.mean(next(costs)) == pytest.approx(np.mean(next(costs)), rel=1e-3)


def test_the_help_is_short_and_has_an_example(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = cli("train --help")[1].splitlines()
    assert len(lines) <= 90 and max(map(len, lines)) <= 80
    assert any(line.startswith("  rmfs-gym train --env") for line in lines)


@pytest.mark.parametrize("name", ["run-1-ppo", "run-2"])
def test_a_stored_ppo_run_goes_on_from_its_weights(cli, name):
    shutil.copytree(DATA / name, "runs/mine")
    flags = (DATA / name / "command.txt").read_text().removeprefix("train")
    about, before = load_checkpoint(DATA / name / "checkpoint.npz")
    assert "--steps 200 " in cli("train --seed 1")[2]
    summary = train(cli, f"{flags} --steps 300")
    after = load_checkpoint(Path("runs/mine/checkpoint.npz"))[1]
    assert summary["curve"][:-1] == [point[:2] for point in about["curve"]]
    assert before.keys() == after.keys() and after["adam/0/step"] > before["adam/0/step"]
    name = "network/heads.0.weights.row_weights"
    assert 0 < np.abs(after[name] - before[name]).max() < 0.01


def test_a_released_run_keeps_the_defaults_that_it_began_with(cli, monkeypatch):
    def stop(plan, *_):
        assert (plan.training.shaping, plan.training.steps) == (False, 1_000_000)
        raise KeyboardInterrupt

    shutil.copytree(DATA / "run-1-ppo", "runs/mine")
    flags = (DATA / "run-1-ppo" / "command.txt").read_text().replace("--no-shaping", "")
    train(cli, flags.removeprefix("train") + " --steps 1")  # now it is in the present format
    monkeypatch.setattr(training.RunSettings, "learner", stop)
    assert cli(flags)[0] == 130


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--method evolution --imitate nearest", "imitate belongs to method ppo"),
        ("--method evolution --start-from random", "cannot start from 'random'"),
        ("--method evolution --workers 0", "workers"),
        ("--sizes 9/2/3,9/2/3+order_rule=policy", "either all sizes"),
        ("--sizes 9/2", "a size is"),
    ],
)
def test_options_that_do_not_go_together_are_refused(cli, flags, message):
    code, _, errors = cli(f"train {flags}")
    assert code == 2 and message in errors and not Path("runs/mine/checkpoint.npz").exists()


def test_a_policy_trained_without_waiting_never_waits(cli):
    flags = "--method evolution --steps 1 --validation-episodes 1 --no-allow-wait --workers 1"
    assert cli(f"train {flags} {SMALL_FLAGS} --out run")[0] == 0
    trickle = SMALL | {"order_rate": 100, "robots": 12}
    first, second = (
        rmfs_gym.run_episode(gym.make("RMFS-v0", **trickle, allow_wait=allowed), "run", 0)
        for allowed in (True, False)
    )
    assert (first.cost, first.decisions) == (second.cost, second.decisions)


@pytest.mark.parametrize(("first", "top"), [(0.2, None), (4.0, 0.08 + 0.35)])
def test_a_wild_first_validation_does_not_flatten_the_curve(first, top, figures, tmp_path):
    gaps = (first, 0.03), (-0.04, 0.01), (0.02, 0.01)
    curve = [Point(100 * at, {"priority": Estimate(*gap)}) for at, gap in enumerate(gaps)]
    plot_curve(curve, {"priority": 0, "nearest": 0.08}, "", tmp_path / "curve.png")
    low, high = figures[0].axes[0].get_ylim()
    assert -0.0701 < low < -0.05 and high == pytest.approx(top or 0.24, abs=0.01)


@pytest.mark.parametrize(("episode_steps", "pause"), [(200, 100), (1000, 250)])
def test_validations_are_twenty_or_as_few_as_their_own_steps_allow(episode_steps, pause):
    run = object.__new__(training.TrainingRun)
    run.total_steps, run._curve, run.learner = 2000, [], SimpleNamespace()
    run._validation = SimpleNamespace(steps=episode_steps)
    for run.learner.steps in [*range(0, 1950, 10), 2010, 2010]:
        if run.is_validation_due():
            run._curve.append(Point(run.learner.steps, {}))
    assert [point.steps for point in run._curve] == [*range(0, 1950, pause), 2010]


def test_tensorboard_holds_each_validation_once_the_run_has_ended(cli):
    events = pytest.importorskip("tensorboard.backend.event_processing.event_accumulator")
    summary = train(cli, f"--method evolution --steps 6000 --workers 1 {QUICK}")
    assert not [each for each in threading.enumerate() if "AsyncWriter" in type(each).__name__]
    log = events.EventAccumulator("runs/mine/tensorboard").Reload()
    logged = [(event.step, event.value) for event in log.Scalars("validation/gap")]
    assert np.array(logged) == pytest.approx(np.array(summary["curve"]), abs=1e-6)
    assert [event.step for event in log.Scalars("train/learning_rate")][-1] == summary["steps"]


def test_the_gaps_of_an_older_curve_follow_from_that_to_regret():
    run = object.__new__(training.TrainingRun)
    run._validation = SimpleNamespace(baselines=lambda _: {"priority": -0.2, "regret": 0.0})
    first, second = run._read_curve({"curve": [(0, 0.1), (50, -0.1, 0.02)]})
    assert (first.steps, first.gap.mean, first.gap.margin) == (
        0,
        pytest.approx(1.1 / 0.8 - 1),
        None,
    )
    assert (first.gaps["regret"], second.gaps["regret"]) == ((0.1, None), (-0.1, 0.02))
