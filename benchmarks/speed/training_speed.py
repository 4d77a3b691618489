"""Time `rmfs-gym train`: the `training` part of speed.py.

    python benchmarks/speed/speed.py --only training --release CHECKOUT

A time runs from the start of the process, imports included, with compiled code in the cache.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

import rmfs_gym
from rmfs_gym.agents.training.evolution import Evolution
from rmfs_gym.agents.training.settings import Training
from rmfs_gym.env.config import Config

OURS = Path(rmfs_gym.__file__).parents[1]
TARGET = -0.07
SEEDS = (0, 1, 2)
TEST_EPISODES = 200
GENERATIONS = 15


def train(
    checkout: Path, flags: str, goal: float | None, clock: Callable[[], float]
) -> tuple[float, int, float]:
    """Train until a validation is at `goal`, or else to the end.

    Returns the seconds, the steps, and the kept policy's gap to `regret` on other instances.
    """
    command = [sys.executable, "-m", "rmfs_gym", "train", "--out", "run", *flags.split()]
    variables = os.environ | {"PYTHONPATH": str(checkout)}
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with tempfile.TemporaryDirectory() as folder:
        run, lines, has_arrived = Path(folder, "run"), [], False
        began = clock()
        with subprocess.Popen(command, cwd=folder, env=variables, **pipes) as process:
            for line in process.stderr:
                lines.append(line)
                if goal and line.startswith("step ") and latest(run)[1] <= goal:
                    has_arrived = True
                    process.kill()
                    break
        seconds = clock() - began
        if process.returncode and not has_arrived:
            sys.exit("".join(lines))
        policies = {"regret": "regret", "kept": run}
        gap = rmfs_gym.compare(policies, episodes=TEST_EPISODES, workers=1).gap("kept").mean
        return seconds if has_arrived or not goal else float("inf"), latest(run)[0], gap


def latest(run: Path) -> tuple[int, float]:
    """The steps and the gap of the latest validation, which the log only gives rounded."""
    with np.load(run / "checkpoint.npz") as checkpoint:
        return tuple(json.loads(str(checkpoint["about"]))["curve"][-1][:2])


def described(runs: list[tuple[float, int, float]]) -> str:
    seconds, steps, gaps = zip(*runs, strict=True)
    return (
        f"{statistics.median(seconds):.1f} s ({min(seconds):.1f} to {max(seconds):.1f}), "
        f"{statistics.median(steps):,.0f} steps; {statistics.median(gaps):+.1%} on "
        f"{TEST_EPISODES} other instances"
    )


def ppo(release: Path | None, clock: Callable[[], float]) -> Iterator[tuple[str, str]]:
    checkouts = [OURS, release] if release else [OURS]
    for checkout in checkouts:
        train(checkout, "--steps 1", None, clock)  # compiles
    pairs = [[train(each, f"--seed {seed}", TARGET, clock) for each in checkouts] for seed in SEEDS]
    ours, *theirs = map(list, zip(*pairs, strict=True))
    yield f"The default `train`, to {-TARGET:.0%} under `regret`", described(ours)
    if theirs:
        yield "The same, by the release", described(theirs[0])
        ratio = statistics.median(old[0] / new[0] for new, old in pairs)
        yield f"To {-TARGET:.0%} under `regret`, against the release", f"{ratio:.1f}x sooner"
    whole = [train(OURS, f"--seed {seed}", None, clock) for seed in SEEDS]
    yield "The default `train`, to its end", described(whole)


def evolution() -> str:
    """Generations alternate and the median counts, because a shared machine changes speed."""
    one, two = (
        Evolution([Config.of({})], Training(method="evolution", workers=workers))
        for workers in (1, 2)
    )

    def seconds(learner) -> float:
        began = time.perf_counter()
        learner.update(0)
        return time.perf_counter() - began

    with closing(one), closing(two):
        seconds(one), seconds(two)  # compiles, and starts the workers
        before = two.steps
        rounds = [(seconds(one), seconds(two)) for _ in range(GENERATIONS)]
    if not np.array_equal(one.state()["parameters"], two.state()["parameters"]):
        sys.exit("evolution's weights depend on the number of workers")
    rate = (two.steps - before) / sum(both for _, both in rounds)
    return f"{statistics.median(alone / both for alone, both in rounds):.2f}x ({rate:,.0f} steps/s)"


def children_cpu_time() -> float:
    return os.times().children_user + os.times().children_system


def rows(release: Path | None, cpu_time: bool = False) -> Iterator[tuple[str, str]]:
    """Medians over the seeds. `release` is the checkout of an earlier release."""
    yield from ppo(release, children_cpu_time if cpu_time else time.perf_counter)
    yield "Evolution on two cores against one", evolution()
