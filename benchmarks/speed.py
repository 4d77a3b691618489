"""Time rmfs-gym beside CartPole-v1, RWARE and JSSEnv, and print the table of docs/speed.md.

    pip install -r benchmarks/requirements.txt
    python benchmarks/speed.py

Keep the machine idle meanwhile.
"""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

import gymnasium as gym
from steppers import Stepper, batch, cartpole, jssenv, rware, single

import rmfs_gym

ROUNDS, ROUND_SECONDS = 15, 0.15
Row = tuple[str, str]

FIRST_STEP = """
import gymnasium as gym, rmfs_gym
env = gym.make("RMFS-v0"); env.reset(seed=0); env.step(0)
"""
# Linux counts ru_maxrss across exec, so a child reads its own high-water mark instead.
PEAK = """
def megabytes(name):
    return int(next(l for l in open("/proc/self/status") if l.startswith(name)).split()[1]) / 1024
"""
LARGE_FLOOR = """
import sys, gymnasium as gym, rmfs_gym
env = gym.make("RMFS-v0", aisles=59, cross_aisles=29, orders=10_000, stations=30, robots=120,
               lanes=sys.argv[1])
result = rmfs_gym.run_episode(env, rmfs_gym.make_policy("regret"), seed=0)
print(f"{megabytes('VmHWM'):.0f} MB, {result.run_time:.1f} s")
"""
MANY_EPISODES = """
import gymnasium as gym, rmfs_gym
env, policy, marks = gym.make("RMFS-v0", orders=50), rmfs_gym.make_policy("regret"), []
for seed in range(10_100):
    rmfs_gym.run_episode(env, policy, seed)
    if seed in (99, 10_099):
        marks.append(megabytes("VmRSS"))
print(f"{marks[1] - marks[0]:+.1f} MB")
"""


def rate(stepper: Stepper) -> float:
    began, steps = time.perf_counter(), 0
    while time.perf_counter() - began < ROUND_SECONDS:
        steps += stepper()
    return steps / (time.perf_counter() - began)


def against(stepper: Stepper, yardstick: Stepper) -> str:
    """Rounds alternate and the median counts, because a shared machine changes speed."""
    rate(stepper)
    rounds = [(rate(stepper), rate(yardstick)) for _ in range(ROUNDS)]
    ratio = statistics.median(ours / theirs for ours, theirs in rounds)
    return f"{ratio:.2f}x ({statistics.median(ours for ours, _ in rounds):,.0f} steps/s)"


def throughput() -> Iterator[Row]:
    pole, one = cartpole(), single("RMFS-v0")
    yield "CartPole-v1, unwrapped, against itself", against(cartpole(), pole)
    for name, make in (("RWARE tiny-2ag", rware), ("JSSEnv ta41", jssenv)):
        try:
            yield f"{name} against CartPole", against(make(), pole)
        except ImportError:
            yield name, "not installed: pip install -r benchmarks/requirements.txt"
    yield "One env against CartPole", against(one, pole)
    yield "One conflict-free env against one env", against(single("RMFS-Bidirectional-v0"), one)
    yield "64 envs, one core, against CartPole", against(batch("RMFS-v0", 64), pole)
    yield "The same, conflict-free", against(batch("RMFS-Bidirectional-v0", 64), pole)
    yield "The same, integrated", against(batch("RMFS-Integrated-v0", 64), pole)
    for envs in (64, 512):
        threaded, plain = batch("RMFS-v0", envs, threads=2), batch("RMFS-v0", envs)
        yield f"Two threads against one, {envs} envs", against(threaded, plain)


def episodes() -> Iterator[Row]:
    policy = rmfs_gym.make_policy("regret")
    env = gym.make("RMFS-v0", orders=1000, stations=12, robots=48)
    times = [rmfs_gym.run_episode(env, policy, seed).run_time for seed in range(21)]
    yield "A 1000/12/48 episode with `regret`", f"{statistics.median(times):.3f} s"

    small, large = (single("RMFS-v0", orders=orders) for orders in (1000, 10_000))
    yield "Decisions per second at 1,000 orders against 10,000", against(small, large)


def python(code: str, *arguments: str, **environment: str) -> tuple[float, str]:
    began = time.perf_counter()
    command = [sys.executable, "-c", code, *arguments]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
    return time.perf_counter() - began, done.stdout.decode().strip()


def start_up() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as cache:
        times = [python(FIRST_STEP, NUMBA_CACHE_DIR=cache)[0] for _ in range(6)]
    yield "First ever run, to the first step", f"{times[0]:.1f} s"
    yield "Later runs, to the first step", f"{statistics.median(times[1:]):.2f} s"


def memory() -> Iterator[Row]:
    if sys.platform != "linux":
        return
    for lanes in ("unidirectional", "bidirectional"):
        size = "18,000 pods, 10000/30/120"
        yield f"Peak memory and episode time: {size}, {lanes}", python(PEAK + LARGE_FLOOR, lanes)[1]
    yield "Growth in memory over 10,000 episodes", python(PEAK + MANY_EPISODES)[1]


def main() -> None:
    parts = {part.__name__: part for part in (throughput, episodes, start_up, memory)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| What | Measured |\n|---|---|")
    for part in [parts[only]] if only else parts.values():
        for what, measured in part():
            print(f"| {what} | {measured} |", flush=True)


if __name__ == "__main__":
    main()
