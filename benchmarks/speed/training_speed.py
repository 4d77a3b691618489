"""Time `rmfs-gym train`: the `training` part of speed.py.

    python benchmarks/speed/speed.py --only training --release CHECKOUT

A time runs from the start of the process, imports included, with compiled code in the cache.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

import rmfs_gym
from rmfs_gym.agents.training.evolution import Evolution
from rmfs_gym.agents.training.settings import Training
from rmfs_gym.env.config import Config

OURS = Path(rmfs_gym.__file__).parents[1]
SEEDS = range(5)
TEST_EPISODES = 200
GENERATIONS = 15


def train(checkout: Path, flags: str, clock: Callable[[], float]) -> tuple[float, float]:
    """The seconds, and the kept policy's gap to `regret` on other instances."""
    command = [sys.executable, "-m", "rmfs_gym", "train", "--out", "run", *flags.split()]
    variables = os.environ | {"PYTHONPATH": str(checkout)}
    with tempfile.TemporaryDirectory() as folder:
        began = clock()
        process = subprocess.run(
            command, cwd=folder, env=variables, capture_output=True, text=True, check=False
        )
        seconds = clock() - began
        if process.returncode:
            sys.exit(process.stderr)
        policies = {"regret": "regret", "kept": Path(folder, "run")}
        comparison = rmfs_gym.compare(policies, episodes=TEST_EPISODES, workers=1)
        return seconds, comparison.gap("kept").mean


def described(runs: Sequence[tuple[float, float]]) -> str:
    seconds, gaps = zip(*runs, strict=True)
    return (
        f"{statistics.median(seconds):.1f} s ({min(seconds):.1f} to {max(seconds):.1f}); "
        f"{statistics.median(gaps):+.1%} to `regret` on {TEST_EPISODES} other instances"
    )


def ppo(release: Path | None, clock: Callable[[], float]) -> Iterator[tuple[str, str]]:
    checkouts = [OURS, release] if release else [OURS]
    for checkout in checkouts:
        train(checkout, "--steps 1", clock)  # compiles
    pairs = [[train(each, f"--seed {seed}", clock) for each in checkouts] for seed in SEEDS]
    ours, *theirs = zip(*pairs, strict=True)
    yield "The default `train`", described(ours)
    if theirs:
        yield "The same, by the release", described(theirs[0])
        ratio = statistics.median(new[0] / old[0] for new, old in pairs)
        yield "Its time against the release's, the median over the seeds", f"{ratio:.2f}x"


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
