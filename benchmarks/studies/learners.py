"""How far each way to learn gets, on instances that no training, tuning or suite uses.

    python benchmarks/studies/learners.py [--seeds 5] [--only NAME ...] [--out FOLDER]

It prints a table and draws learners.png. Each finished run is kept, so the same command resumes.
Give it one core: its times are CPU time.
"""

import argparse
import json
import sys
import time
from contextlib import redirect_stdout
from functools import cache, partial
from pathlib import Path
from statistics import fmean

import gymnasium as gym
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter

import rmfs_gym
from rmfs_gym.cli import main as run_command
from rmfs_gym.estimates import estimate, paired_gaps
from rmfs_gym.files import write_text

sys.path.insert(0, str(Path(__file__).parents[2] / "examples"))
import ppo
import stock_learners

# Each one's env, and its learner and steps, or the flags of `train`.
METHODS = {
    "stock-ppo": ("RMFS-v0", stock_learners.ppo, 1_000_000),
    "default-ppo": ("RMFS-v0", stock_learners.default_ppo, 1_000_000),
    "stock-dqn": ("RMFS-v0", stock_learners.dqn, 1_000_000),
    "example": ("RMFS-v0", ppo.learner, 800_000),
    "train": ("RMFS-v0", ""),
    "train-integrated": ("RMFS-Integrated-v0", "--workers 1"),
    "train-operations": ("RMFS-Operations-v0", "--workers 1"),
}
BASELINES = ("nearest", "regret", "priority")
FIRST_SEED, EPISODES, LONG_EPISODES = 950_000, 100, 10
CURVE_POINTS, CURVE_EPISODES = 4, 20


def costs_of(policy, env_id: str, episodes: int | None = None) -> list[float]:
    policy = rmfs_gym.make_policy(policy)
    env = gym.make(env_id, **getattr(policy, "rules", {}))
    episodes = episodes or (LONG_EPISODES if "Operations" in env_id else EPISODES)
    return [rmfs_gym.run_episode(env, policy, FIRST_SEED + i).cost for i in range(episodes)]


baseline_costs = cache(costs_of)


def gap(costs: list[float], baseline: str, env_id: str) -> float:
    return fmean(paired_gaps(costs, baseline_costs(baseline, env_id)))


def make_envs(env_id: str, num_envs: int, vectorization_mode: str | None = None, **keywords):
    make = rmfs_gym.make_sb3_vec_env if vectorization_mode == "sb3" else gym.make_vec
    return make(env_id, num_envs, **keywords)


def run_learner(env_id: str, learner, steps: int, seed: int) -> dict:
    """The examples yield their policy first, and then after every 2,048 steps."""
    curve, scoring, began = [], 0.0, time.process_time()
    for updates, policy in enumerate(learner(partial(make_envs, env_id), steps, seed)):
        if updates and updates % (steps // 2048 // CURVE_POINTS) == 0:
            scoring -= time.process_time()
            costs = costs_of(policy, env_id, CURVE_EPISODES)
            curve.append((2048 * updates, gap(costs, "nearest", env_id)))
            scoring += time.process_time()
    seconds = time.process_time() - began - scoring
    first_row = rmfs_gym.make_policy(lambda _: 0, rules=rmfs_gym.make_policy(policy).rules)
    costs = {"costs": costs_of(policy, env_id), "first_row": costs_of(first_row, env_id)}
    return {"steps": steps, "seconds": seconds, "curve": curve, **costs}


def run_train(env_id: str, flags: str, seed: int, folder: Path) -> dict:
    """Its curve is that of its validations."""
    began = time.process_time()
    command = ["train", "--env", env_id, "--seed", str(seed), "--out", str(folder), "--json"]
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "summary.json").open("w") as file, redirect_stdout(file):
        if run_command([*command, *flags.split()]):
            sys.exit(1)
    seconds, summary = time.process_time() - began, json.loads(Path(file.name).read_text())
    curve = [(at, (1 + own) / (1 + summary["nearest_gap"]) - 1) for at, own in summary["curve"]]
    rules = rmfs_gym.make_policy(folder).rules
    first_legal = rmfs_gym.make_policy(lambda obs: int(obs["action_mask"].argmax()), rules=rules)
    first_row = costs_of(first_legal, env_id)
    costs = {"costs": costs_of(folder, env_id), "first_row": first_row}
    return {"steps": summary["steps"], "seconds": seconds, "curve": curve, **costs}


def result(name: str, seed: int, out: Path) -> dict:
    path, method = out / f"{name}-{seed}.json", METHODS[name]
    if not path.exists():
        is_train = isinstance(method[1], str)
        run = (
            run_train(*method, seed, path.with_suffix(""))
            if is_train
            else run_learner(*method, seed)
        )
        write_text(path, json.dumps(run))
    return json.loads(path.read_text())


def print_table(results: dict[str, list[dict]]) -> None:
    """± is the 95% interval over the seeds, or for one seed over the instances."""
    against = [f"Against `{name}`" for name in BASELINES]
    header = ["Learner", "Steps", "CPU time", *against, "Worst seed", "Row 0"]
    print("| " + " | ".join(header) + " |\n|---" + "|--:" * (len(header) - 1) + "|")
    for name, runs in results.items():
        env_id = METHODS[name][0]
        cells = [name, f"{runs[0]['steps']:,}", f"{fmean(run['seconds'] for run in runs):.0f} s"]
        for baseline in BASELINES:
            gaps = [paired_gaps(run["costs"], baseline_costs(baseline, env_id)) for run in runs]
            cells.append(estimate(list(map(fmean, gaps)) if runs[1:] else gaps[0]).percent())
        worst = max(gap(run["costs"], "nearest", env_id) for run in runs)
        cells += [f"{worst:+.1%}", f"{gap(runs[0]['first_row'], 'nearest', env_id):+.1%}"]
        print("| " + " | ".join(cells) + " |")
    print("The worst seed and always taking row 0 are against `nearest`.")


def draw(results: dict[str, list[dict]], path: Path) -> None:
    env_ids = list(dict.fromkeys(METHODS[name][0] for name in results))
    figure = Figure((4.2 * len(env_ids), 3.8), layout="constrained")
    for axes, env_id in zip(
        figure.subplots(1, len(env_ids), squeeze=False)[0], env_ids, strict=True
    ):
        own = {name: runs for name, runs in results.items() if METHODS[name][0] == env_id}
        for colour, (name, runs) in enumerate(own.items()):
            for seed, run in enumerate(runs):
                label = None if seed else name
                axes.plot(*zip(*run["curve"], strict=True), ".-", color=f"C{colour}", label=label)
        best = gap(baseline_costs("priority", env_id), "nearest", env_id)
        axes.axhline(best, color="k", linestyle="--", linewidth=1, label="priority")
        axes.axhline(0, color="k", linestyle=":", linewidth=1, label="nearest")
        axes.set(title=env_id, xlabel="env steps", ylabel="cost against nearest")
        axes.set_ylim(1.25 * best, -0.75 * best)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.legend(fontsize=8, loc="upper right")
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--only", nargs="+", choices=METHODS, default=list(METHODS), metavar="NAME")
    parser.add_argument("--out", type=Path, default=Path("runs/learners"))
    options = parser.parse_args()
    seeds = range(options.seeds)
    found = {name: [result(name, seed, options.out) for seed in seeds] for name in options.only}
    print_table(found)
    draw(found, options.out / "learners.png")
