"""What a robot's size costs, by fleet, and whether the policies still rank alike.

python benchmarks/studies/robot_size.py --episodes 20
"""

import argparse
from itertools import combinations
from typing import Any

import gymnasium as gym
import numpy as np
from scipy import stats
from storage import interval, print_header, print_row

import rmfs_gym

POLICIES = ("fifo", "nearest", "regret", "priority", "learned")
FLEETS = (6, 12, 24, 48)
WAREHOUSE = {"orders": 300, "stations": 8, "conflict_free": True}
SETTINGS = {
    "One-way": {},
    "Two-way": {"lanes": "bidirectional"},
    "Two-way, physics": {"lanes": "bidirectional", "acceleration": 1.0, "turn_time": 1.0},
}


def play(policy: str, episodes: int, keywords: dict[str, Any]) -> list[rmfs_gym.Result]:
    player = rmfs_gym.make_policy(policy)
    env = gym.make("RMFS-v0", **keywords, **player.rules)
    return [rmfs_gym.run_episode(env, player, seed) for seed in range(episodes)]


def clear_wins(costs: np.ndarray) -> set[tuple[int, int]]:
    """The pairs of policies of which the first is cheaper, by a paired t-test at 5%."""
    return {
        (a, b) if costs[a].mean() < costs[b].mean() else (b, a)
        for a, b in combinations(range(len(costs)), 2)
        if stats.ttest_rel(costs[a], costs[b]).pvalue < 0.05
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--episodes", type=int, default=20, help="for each policy (default: 20)")
    parser.add_argument("--size", type=float, default=0.9, help="in metres (default: 0.9)")
    options = parser.parse_args()
    print("The cost against that of points, in %, over all policies\n")
    print_header("Robots", *map(str, FLEETS))
    pairs, flips = 0, []
    for name, setting in SETTINGS.items():
        cells = []
        for robots in FLEETS:
            points, squares = (
                np.array([[r.cost for r in play(p, options.episodes, keywords)] for p in POLICIES])
                for size in (None, options.size)
                for keywords in [WAREHOUSE | setting | {"robots": robots, "robot_size": size}]
            )
            cells.append(interval(100 * (squares / points - 1).mean(axis=0), sign="+"))
            wins, sized_wins = clear_wins(points), clear_wins(squares)
            pairs += len(wins)
            for a, b in sorted(wins):
                if squares[a].mean() > squares[b].mean():
                    how = "clearly" if (b, a) in sized_wins else "within chance"
                    flips.append(f"{name}, {robots}: {POLICIES[b]} passes {POLICIES[a]}, {how}")
        print_row(name, *cells)
    print(f"\nOf {pairs} pairs of policies that points tell apart, {len(flips)} change places.")
    print(*flips, sep="\n")


if __name__ == "__main__":
    main()
