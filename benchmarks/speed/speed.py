"""Time rmfs-gym beside other envs and an earlier release, and print the tables of docs/speed.md.

    pip install -r benchmarks/speed/requirements.txt
    python benchmarks/speed/speed.py [--only PART ...] [--release CHECKOUT]

Keep the machine idle meanwhile.
"""

import argparse
import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import gymnasium as gym
from steppers import Stepper, batch, cartpole, jssenv, jumanji_warehouse, rate, rware, single

import rmfs_gym

Row: TypeAlias = tuple[str, str]
# Runs one round, and returns its steps per second.
Meter: TypeAlias = Callable[[], float]

BENCHMARKS = Path(__file__).resolve().parent
OURS = Path(rmfs_gym.__file__).parents[1]
ROUNDS = 15
MOST_DECISIONS = 15_000
PLAIN, CONFLICT_FREE = "RMFS-v0", "RMFS-Bidirectional-v0"
INTEGRATED, OPERATIONS = "RMFS-Integrated-v0", "RMFS-Operations-v0"
MOTION = {"acceleration": 1.0, "turn_time": 1.0}
# 18,000 pod places, where the default floor has 1,800.
LARGE_FLOOR = {"aisles": 59, "cross_aisles": 29}
TENFOLD_OPERATIONS = {
    "aisles": 39,
    "cross_aisles": 17,
    "stations": 40,
    "robots": 200,
    "orders": 30_000,
}

FIRST_STEP = """
import gymnasium as gym, rmfs_gym
env = gym.make("RMFS-v0"); env.reset(seed=0); env.step(0)
"""
ROUND_ON_REQUEST = """
import sys, time, steppers
stepper = eval(sys.argv[1], vars(steppers))
for _ in sys.stdin:
    print(steppers.rate(stepper, getattr(time, sys.argv[2])), flush=True)
"""
# Linux counts ru_maxrss across exec, so a child reads its own high-water mark instead.
MEMORY = """
import json, sys, gymnasium as gym, rmfs_gym
def megabytes(name):
    return int(next(l for l in open("/proc/self/status") if l.startswith(name)).split()[1]) / 1024
policy = rmfs_gym.make_policy("regret")
env = gym.make(**json.loads(sys.argv[1]), **policy.rules)
"""
ONE_EPISODE = """
result = rmfs_gym.run_episode(env, policy, seed=0)
print(f"{megabytes('VmHWM'):.0f} MB, {result.run_time:.1f} s")
"""
MANY_EPISODES = """
marks = []
for seed in range(10_100):
    rmfs_gym.run_episode(env, policy, seed)
    if seed in (99, 10_099):
        marks.append(megabytes("VmRSS"))
print(f"{marks[1] - marks[0]:+.1f} MB")
"""

clock = time.perf_counter


def ratio(ours: Meter, theirs: Meter, rounds: int = ROUNDS) -> str:
    """Rounds alternate and the median counts, because a shared machine changes speed."""
    ours(), theirs()
    rates = [(ours(), theirs()) for _ in range(rounds)]
    times = statistics.median(own / other for own, other in rates)
    return f"{times:.2f}x ({statistics.median(own for own, _ in rates):,.0f} steps/s)"


def against(stepper: Stepper, yardstick: Stepper) -> str:
    return ratio(partial(rate, stepper, clock), partial(rate, yardstick, clock))


def environment(checkout: Path, **variables: str) -> dict[str, Any]:
    """How to start a Python that imports rmfs_gym from this folder."""
    paths = os.pathsep.join(map(str, (checkout, BENCHMARKS)))
    return {"cwd": checkout, "env": os.environ | {"PYTHONPATH": paths} | variables, "text": True}


def python(
    code: str, *arguments: str, checkout: Path = OURS, **variables: str
) -> tuple[float, str]:
    began = time.perf_counter()
    command = [sys.executable, "-c", code, *arguments]
    done = subprocess.run(command, capture_output=True, **environment(checkout, **variables))
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - began, done.stdout.strip()


@contextmanager
def elsewhere(checkout: Path, stepper: str) -> Iterator[Meter]:
    """Times this call from steppers.py in a process of its own."""
    command = [sys.executable, "-c", ROUND_ON_REQUEST, stepper, clock.__name__]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, **pipes, **environment(checkout)) as process:

        def meter() -> float:
            print(file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield meter


def peers(_: Path | None) -> Iterator[Row]:
    pole = cartpole()
    yield "CartPole-v1, unwrapped, against itself", against(cartpole(), pole)
    makers = {
        "RWARE tiny-2ag": rware,
        "JSSEnv ta41": jssenv,
        "Jumanji RobotWarehouse, 64 envs on the CPU,": partial(jumanji_warehouse, 64),
    }
    for name, make in makers.items():
        try:
            measured = against(make(), pole)
        except ImportError:
            measured = "not installed: pip install -r benchmarks/speed/requirements.txt"
        yield f"{name} against CartPole", measured


def throughput(_: Path | None) -> Iterator[Row]:
    pole, one, free = cartpole(), single(PLAIN), single(CONFLICT_FREE)
    yield "One env against CartPole", against(one, pole)
    yield "One conflict-free env against one env", against(free, one)
    moving = single(CONFLICT_FREE, **MOTION)
    yield "One conflict-free env with motion against one without", against(moving, free)
    yield "64 envs, one core, against CartPole", against(batch(PLAIN, 64), pole)
    yield "The same, with `copy=False`", against(batch(PLAIN, 64, copy=False), pole)
    yield "The same, conflict-free", against(batch(CONFLICT_FREE, 64), pole)
    yield "The same, integrated", against(batch(INTEGRATED, 64), pole)
    yield f"The same, `{OPERATIONS}`", against(batch(OPERATIONS, 64), pole)


def threads(_: Path | None) -> Iterator[Row]:
    for envs in (64, 512):
        steppers = batch(PLAIN, envs, threads=2), batch(PLAIN, envs)
        yield f"Two threads against one, {envs} envs", ratio(*(partial(rate, s) for s in steppers))


def decision_rate(env: gym.Env[Any, Any], episodes: int) -> float:
    policy, began = rmfs_gym.make_policy("regret"), clock()
    play = partial(rmfs_gym.run_episode, env, policy, max_episode_steps=MOST_DECISIONS)
    decisions = sum(play(seed).decisions for seed in range(episodes))
    return decisions / (clock() - began)


def sizes(_: Path | None) -> Iterator[Row]:
    policy = rmfs_gym.make_policy("regret")
    env = gym.make(PLAIN, orders=1000, stations=12, robots=48)
    times = [rmfs_gym.run_episode(env, policy, seed).run_time for seed in range(21)]
    yield "A 1000/12/48 episode with `regret`", f"{statistics.median(times):.3f} s"

    small, large = (single(PLAIN, orders=orders) for orders in (1000, 10_000))
    yield "Decisions per second at 1,000 orders against 10,000", against(small, large)

    usual, tenfold = (
        gym.make(OPERATIONS, pod_rule="auction", **size) for size in ({}, TENFOLD_OPERATIONS)
    )
    measured = ratio(partial(decision_rate, usual, 5), partial(decision_rate, tenfold, 1), 3)
    yield f"Decisions per second in `{OPERATIONS}` against ten times its size", measured


def memory(_: Path | None) -> Iterator[Row]:
    if sys.platform != "linux":
        return

    def measure(code: str, env_id: str, **keywords: Any) -> str:
        # The compiler's own memory is not what is asked for, so it runs beforehand.
        python(MEMORY + ONE_EPISODE, json.dumps({"id": env_id, "orders": 5}))
        return python(MEMORY + code, json.dumps({"id": env_id, **keywords}))[1]

    large = LARGE_FLOOR | {"orders": 10_000, "stations": 30, "robots": 120}
    what = "Peak memory and episode time: 18,000 pods, 10000/30/120, one-way"
    yield what, measure(ONE_EPISODE, PLAIN, **large)
    yield "The same, two-way and conflict-free", measure(ONE_EPISODE, CONFLICT_FREE, **large)
    what = f"The same, `{OPERATIONS}` at ten times its size"
    yield what, measure(ONE_EPISODE, OPERATIONS, **TENFOLD_OPERATIONS)
    yield "Growth in memory over 10,000 episodes", measure(MANY_EPISODES, PLAIN, orders=50)


def start_up(release: Path | None) -> Iterator[Row]:
    checkouts = [OURS, release] if release else [OURS]
    with tempfile.TemporaryDirectory() as cache:
        first, *later = (
            [python(FIRST_STEP, checkout=each, NUMBA_CACHE_DIR=cache)[0] for each in checkouts]
            for _ in range(6)
        )
    medians = list(map(statistics.median, zip(*later, strict=True)))
    for what, (ours, *theirs) in (("First ever run", first), ("Later runs", medians)):
        beside = f" (the release: {theirs[0]:.2f} s)" if theirs else ""
        yield f"{what}, to the first step", f"{ours:.2f} s{beside}"


def beside_release(release: Path | None) -> Iterator[Row]:
    if not release:
        return
    for env_id in (PLAIN, CONFLICT_FREE, INTEGRATED):
        for what, stepper in (
            ("One env", f"single({env_id!r})"),
            ("64 envs", f"batch({env_id!r}, 64)"),
        ):
            with elsewhere(OURS, stepper) as ours, elsewhere(release, stepper) as theirs:
                yield f"{what} of `{env_id}` against the release", ratio(ours, theirs)


def training(release: Path | None) -> Iterator[Row]:
    import training_speed

    yield from training_speed.rows(release, clock is time.process_time)


PARTS = {
    part.__name__: part
    for part in (peers, throughput, threads, sizes, memory, start_up, beside_release, training)
}


def main() -> None:
    global clock
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--only",
        nargs="+",
        choices=PARTS,
        default=list(PARTS),
        metavar="PART",
        help=", ".join(PARTS),
    )
    parser.add_argument(
        "--release", type=Path, metavar="CHECKOUT", help="an earlier release's source"
    )
    parser.add_argument(
        "--cpu-time", action="store_true", help="for a busy machine: ratios of CPU time"
    )
    options = parser.parse_args()
    release = options.release and options.release.resolve()
    if release and not (release / "rmfs_gym" / "__init__.py").exists():
        parser.error(f"{release} is no checkout of rmfs-gym")
    if options.only == ["beside_release"] and not release:
        parser.error("beside_release needs --release CHECKOUT")
    clock = time.process_time if options.cpu_time else time.perf_counter
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| What | Measured |\n|---|---|")
    for name in options.only:
        for what, measured in PARTS[name](release):
            print(f"| {what} | {measured} |", flush=True)


if __name__ == "__main__":
    main()
