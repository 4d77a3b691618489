"""Compare the storage rules, and follow stock and time per decision through a long episode.

python benchmarks/studies/storage.py rules --episodes 10
python benchmarks/studies/storage.py long --orders 50000
"""

import argparse
import time
from typing import Any

import gymnasium as gym
import numpy as np
from scipy import stats

import rmfs_gym

RULES = ("fixed", "random", "nearest", "manhattan", "turnover")
DEMANDS = {"uniform": 0.0, "skewed": 1.0}
# The paper's warehouse in continuing operation, with a seventh of its places empty.
WAREHOUSE = {"orders": 5000, "backlog": 200, "pod_fill": 0.85, "max_tasks": "auto"}
STRETCHES = 10


def interval(values: Any, digits: int = 1, sign: str = "") -> str:
    """The mean, and half the width of Student's 95% interval."""
    half = stats.sem(values) * stats.t.ppf(0.975, len(values) - 1)
    return f"{np.mean(values):{sign}.{digits}f} ± {half:.{digits}f}"


def print_row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names: str) -> None:
    print_row(*names)
    print("|" + "---|" * len(names))


def compare_rules(episodes: int, policy: str) -> None:
    """Every rule plays the same instances."""
    print_header("Demand", "Rule", "Cost, €", "Against `fixed`, %", "Lines per hour", "m per line")
    for demand, skew in DEMANDS.items():
        costs = {}
        for rule in RULES:
            env = gym.make("RMFS-v0", **WAREHOUSE, sku_skew=skew, storage_rule=rule)
            player = rmfs_gym.make_policy(policy)
            results = [rmfs_gym.run_episode(env, player, seed) for seed in range(episodes)]
            costs[rule] = np.array([result.cost for result in results])
            gaps = 100 * (costs[rule] / costs["fixed"] - 1)
            print_row(
                demand,
                f"`{rule}`",
                interval(costs[rule], 0),
                "" if rule == "fixed" else interval(gaps, sign="+"),
                interval([3600 * result.lines / result.makespan for result in results], 0),
                interval([result.distance / result.lines for result in results]),
            )


def follow(orders: int, policy: str) -> None:
    """The CPU time counts `step` and the policy; the figures are read outside it."""
    env: Any = gym.make("RMFS-Operations-v0", orders=orders).unwrapped
    player = rmfs_gym.make_policy(policy)
    observation, _ = env.reset(seed=0)
    player.reset(env)
    observation = env.step(player(observation))[0]  # loads the compiled code
    print_header("Orders done", "Stock level", "Lines per hour", "CPU µs per decision")
    figures, terminated = env.figures(), False
    for stretch in range(1, STRETCHES + 1):
        lines, began, seconds, decisions = figures["lines"], env.view.time, 0.0, 0
        while not terminated and figures["orders"] < orders * stretch / STRETCHES:
            clock = time.process_time()
            for _ in range(200):
                observation, _, terminated, _, _ = env.step(player(observation))
                decisions += 1
                if terminated:
                    break
            seconds += time.process_time() - clock
            figures = env.figures()
        if decisions:
            rate = 3600 * (figures["lines"] - lines) / (env.view.time - began)
            level, micros = figures["stock_level"], 1e6 * seconds / decisions
            print_row(f"{figures['orders']:,}", f"{level:.1%}", f"{rate:.0f}", f"{micros:.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=["rules", "long"])
    parser.add_argument("--episodes", type=int, default=10, help="for each rule and demand")
    parser.add_argument("--orders", type=int, default=50_000, help="of the long episode")
    parser.add_argument("--policy", default="nearest")
    arguments = parser.parse_args()
    if arguments.table == "rules":
        compare_rules(arguments.episodes, arguments.policy)
    else:
        follow(arguments.orders, arguments.policy)


if __name__ == "__main__":
    main()
