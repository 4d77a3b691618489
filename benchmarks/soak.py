"""Play thousands of seeded conflict-free episodes, and have the checker prove each one.

python benchmarks/soak.py --episodes 10000
"""

import argparse
import multiprocessing
import sys
import time
from typing import Any

import gymnasium as gym
import numpy as np
from rich.console import Console
from rich.progress import track

import rmfs_gym

TABLE_5_LAYOUTS = ((23, 4), (14, 7), (5, 19), (35, 4), (17, 9), (5, 29))


class AlwaysWait:
    """Waits whenever it may, and otherwise takes the last legal row."""

    def reset(self, env: Any) -> None:
        """It has no state."""

    def __call__(self, observation: dict[str, np.ndarray]) -> int:
        return int(np.flatnonzero(observation["action_mask"])[-1])


def draw_case(seed: int) -> dict[str, Any]:
    """Even seeds take a layout of Table 5; odd ones a little floor with a robot per five pods."""
    draw = np.random.default_rng(seed)
    if seed % 2:
        aisles, cross_aisles = int(draw.integers(0, 4)), int(draw.integers(0, 3))
        robots = (aisles + 1) * (cross_aisles + 1) * 10 // 5
    else:
        aisles, cross_aisles = TABLE_5_LAYOUTS[seed // 2 % 6]
        robots = int(draw.integers(1, 49))
    return {
        "aisles": aisles,
        "cross_aisles": cross_aisles,
        "robots": robots,
        "stations": int(draw.integers(1, min(aisles + 1, 12) + 1)),
        "orders": int(draw.integers(1, 61)),
        "buffer": int(draw.choice([0, 1, 5, 5, 8])),
        "lift_time": float(draw.choice([0, 1, 1])),
        "pick_time": float(draw.choice([0.1, 10, 10])),
        "pick_time_cv": float(draw.choice([0, 0, 0.5])),
        "lanes": str(draw.choice(["bidirectional", "bidirectional", "unidirectional"])),
        "order_rule": str(draw.choice(["auction", "auction", "fifo", "nearby", "policy"])),
        "pod_rule": str(draw.choice(["auction", "auction", "policy"])),
    }


def soak(seed: int) -> list[str]:
    """What went wrong in this seed's episode. A deadlock would show as lines not picked."""
    case = draw_case(seed)
    env = gym.make("RMFS-v0", conflict_free=True, **case)
    policy = AlwaysWait() if seed // 12 % 3 == 0 else rmfs_gym.make_policy("random")
    rmfs_gym.run_episode(env, policy, seed)
    problems = rmfs_gym.check_schedule(env.unwrapped.schedule())
    return [f"seed {seed}, {case}: {problem}" for problem in problems[:3]]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--episodes", type=int, default=10_000)
    parser.add_argument("--workers", type=int, default=None, help="default: all cores")
    arguments = parser.parse_args()
    began = time.perf_counter()
    soak(0)  # compiles once, for all workers
    failed = 0
    with multiprocessing.get_context("spawn").Pool(arguments.workers) as pool:
        outcomes = pool.imap(soak, range(arguments.episodes), chunksize=20)
        for problems in track(outcomes, "soak", arguments.episodes, console=Console(stderr=True)):
            failed += bool(problems)
            for problem in problems:
                print(problem)
    print(f"{arguments.episodes:,} episodes, {failed} failed, {time.perf_counter() - began:.0f} s")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
