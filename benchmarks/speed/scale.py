"""Time and memory in large warehouses."""

import csv
import json
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gymnasium as gym
from steppers import CONFLICT_FREE, OPERATIONS, PLAIN, single
from timing import HERE, OURS, Bench, Row, version_of

import rmfs_gym

STUDIES = HERE.parent / "studies"
# 18,000 storage places, where the default floor has 1,800.
LARGE = {"aisles": 59, "cross_aisles": 29, "orders": 10_000, "stations": 30, "robots": 120}
TENFOLD = {"aisles": 39, "cross_aisles": 17, "orders": 30_000, "stations": 40, "robots": 200}
# 24,000 pods on 28,000 places.
THOUSAND = {"aisles": 99, "cross_aisles": 27, "pod_fill": 6 / 7}
THOUSAND |= {"orders": 150_000, "stations": 100, "robots": 1000}

# Linux counts ru_maxrss across exec, so a child reads its own high-water mark instead.
PLAYER = """
import json, math, sys, time, gymnasium as gym, rmfs_gym
def megabytes(name):
    if sys.platform != "linux":
        return math.nan
    return int(next(l for l in open("/proc/self/status") if l.startswith(name)).split()[1]) / 1024
job = json.loads(sys.argv[1])
policy, clock = rmfs_gym.make_policy(job["policy"]), getattr(time, job["clock"])
env = gym.make(**(policy.rules | job["keywords"]))
"""
EPISODE = """
observation, _ = env.reset(seed=0)
policy.reset(env)
view, began, decisions, terminated = env.unwrapped.view, clock(), 0, False
while not terminated and view.time < job["until"]:
    observation, _, terminated, *_ = env.step(policy(observation))
    decisions += 1
print(clock() - began, decisions, megabytes("VmHWM"))
"""
MANY_EPISODES = """
marks = []
for seed in range(10_100):
    rmfs_gym.run_episode(env, policy, seed)
    if seed in (99, 10_099):
        marks.append(megabytes("VmRSS"))
print(marks[1] - marks[0])
"""


def _play(
    bench: Bench, code: str, policy: str, keywords: Any, checkout: Path = OURS, until: float = 1e18
) -> list[float]:
    """In a process of its own. A small floor is played first, which compiles what is needed."""
    job = {"policy": policy, "clock": bench.clock.__name__, "until": until}
    small = {name: value for name, value in keywords.items() if name not in THOUSAND}
    for program, each in ((EPISODE, small), (code, keywords)):
        arguments = PLAYER + program, json.dumps(job | {"keywords": each})
        printed = bench.run("-c", *arguments, checkout=checkout)[1]
    return list(map(float, printed.split()))


def _seconds_per(bench: Bench, unit: str, env: Any, policy: str, episodes: int) -> float:
    """For each of a result's `decisions` or `lines`, over whole episodes."""
    player, began = rmfs_gym.make_policy(policy), bench.clock()
    results = [rmfs_gym.run_episode(env, player, seed) for seed in range(episodes)]
    return (bench.clock() - began) / sum(getattr(result, unit) for result in results)


def sizes(bench: Bench) -> Iterator[Row]:
    policy = rmfs_gym.make_policy("regret")
    env = gym.make(PLAIN, orders=1000, stations=12, robots=48)
    times = [rmfs_gym.run_episode(env, policy, seed).run_time for seed in range(21)]
    yield "A 1000/12/48 episode with `regret`", f"{statistics.median(times):.3f} s", "0.15 s"

    small, large = (single(PLAIN, orders=orders) for orders in (1000, 10_000))
    what = "Decisions per second at 1,000 orders against 10,000"
    yield what, bench.against(small, large), "at most 2x"

    for rule in ("nearby", "policy"):
        few, many = (gym.make(PLAIN, orders=n, order_rule=rule, sku_skew=1) for n in (4000, 40_000))
        _seconds_per(bench, "lines", few, "nearest", 1)
        ratios = [
            _seconds_per(bench, "lines", many, "nearest", 1)
            / _seconds_per(bench, "lines", few, "nearest", 3)
            for _ in range(3)
        ]
        what = (
            f'Time per line with `order_rule="{rule}"`, `sku_skew=1`: 40,000 orders against 4,000'
        )
        yield what, f"{statistics.median(ratios):.2f}x", "at most 2x, aim 1.3x"


def tenfold(bench: Bench) -> Iterator[Row]:
    usual, large = (gym.make(OPERATIONS, candidates=16, **size) for size in ({}, TENFOLD))
    _, before, scaled, after = (
        _seconds_per(bench, "decisions", env, "priority", episodes)
        for env, episodes in ((usual, 1), (usual, 3), (large, 1), (usual, 3))
    )
    what = (
        f"Time per decision in `{OPERATIONS}` with `candidates=16`: ten times its size against it"
    )
    measured = f"{2 * scaled / (before + after):.2f}x ({scaled * 1e6:.0f} µs)"
    yield what, measured, "at most 4x, aim 2x"


def thousand(bench: Bench) -> Iterator[Row]:
    def first_hour(checkout: Path, **options: Any) -> tuple[float, str]:
        keywords = {"id": OPERATIONS, **THOUSAND, **options}
        seconds, decisions, peak = _play(bench, EPISODE, "priority", keywords, checkout, 3600)
        return (
            seconds,
            f"{seconds:.1f} s, {seconds / decisions * 1e3:.2f} ms a decision, {peak:.0f} MB",
        )

    seconds, measured = first_hour(OURS, candidates=16)
    yield "The first hour of 1,000 robots, with `candidates=16`", measured, "1 GB"
    yield "The same with `robot_size=0.9`", first_hour(OURS, candidates=16, robot_size=0.9)[1]
    for release in bench.releases[:1]:
        theirs, measured = first_hour(release)
        yield f"The same by {version_of(release)}, with neither", measured
        yield "The first hour, against that", f"{theirs / seconds:.1f}x sooner", "5x, aim 20x"


def memory(bench: Bench) -> Iterator[Row]:
    if sys.platform != "linux":
        return
    for env_id in (PLAIN, CONFLICT_FREE):
        seconds, _, peak = _play(bench, EPISODE, "regret", {"id": env_id, **LARGE})
        what = f"An episode of `{env_id}` at 10000/30/120, with 18,000 pods"
        yield what, f"{peak:.0f} MB, {seconds:.1f} s", "1.5 GB"
    (growth,) = _play(bench, MANY_EPISODES, "regret", {"id": PLAIN, "orders": 50})
    yield "Growth in memory over 10,000 episodes", f"{growth:+.1f} MB", "none"


def rawsimo(bench: Bench) -> Iterator[Row]:
    """Always by CPU time, as RAWSim-O's runs were recorded."""
    what = "RAWSim-O's case 11 with its replenishing robots, against its recorded time"
    if not bench.floor:
        yield what, "needs --floor MaTiTiny.xinst"
        return
    with (STUDIES / "rawsimo_reference.csv").open(encoding="utf-8") as file:
        case = next(row for row in csv.DictReader(file) if row["case"] == "11")
    flags = f"--pick-robots {case['pick_robots']} --replenish-robots {case['replenishment_robots']}"
    flags += " --order-rule fifo --storage-rule nearest --json --seeds"
    _, (_, printed) = (
        bench.run(STUDIES / "rawsimo.py", bench.floor, *flags.split(), seeds) for seeds in (1, 5)
    )
    times = float(case["cpu_s_per_sim_h"]) / json.loads(printed)["cpu_s_per_sim_h"]
    yield what, f"{times:.0f}x", "100x, aim 300x"
