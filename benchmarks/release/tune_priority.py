"""Tunes a table of baselines/priority_weights.py from where it stands, on training seeds.

python benchmarks/release/tune_priority.py day|staying|unprepared|crowded
"""

import argparse
import json
from typing import Any

import gymnasium as gym
import numpy as np

import rmfs_gym
from rmfs_gym.baselines import priority_weights
from rmfs_gym.baselines.priority import Priority
from rmfs_gym.baselines.priority_weights import Weights, with_changes
from rmfs_gym.sim.instances.random import TRAINING_SEEDS

POPULATION, ELITE = 24, 6
# Each wait is a decision, and a day should stay short enough to be learnt.
MOST_DECISIONS = 2200
CROWDS = [
    {"stations": 2, "robots": 30, "buffer": 2},
    {"robots": 24},
    {"robots": 40},
    {"robots": 48},
    {"stations": 4, "robots": 30, "lanes": "bidirectional", "aisles": 9, "cross_aisles": 2},
    {"robots": 24, "order_rate": 300},
    {"robots": 30, "order_rule": "policy", "pod_rule": "policy"},
]
SOONER = {
    "order_rate": [(2400, 130), (900, 720), (4200, 120)],
    "shifts": [[(0, 600), (1200, 7500)], [(0, 5400), (6000, 7500)], [(2100, 4500)]],
}
LATER = {
    "order_rate": [(4500, 110), (1000, 700), (2000, 130)],
    "shifts": [[(0, 2400), (3000, 7500)], [(0, 1500), (2100, 7500)], [(4200, 6600)]],
}
# The days on which the network `day` is trained too.
DAYS = [{}, SOONER, LATER, {"robots": 11}, {"robots": 16}]
# The weights to start from, the envs, and the episodes of each in a generation.
TABLES: dict[str, tuple[Weights, list[dict[str, Any]], int]] = {
    "day": (priority_weights.DAY_WEIGHTS, [{"preset": "day"} | d for d in DAYS], 2),
    "staying": (
        priority_weights.STAYING_WEIGHTS,
        [{"preset": "day", "idle_rule": "stay"} | d for d in DAYS],
        1,
    ),
    "unprepared": (priority_weights.UNPREPARED_WEIGHTS, [{"preset": "day"}], 6),
    "crowded": (priority_weights.CROWDED_WEIGHTS, [{"orders": 120} | c for c in CROWDS], 2),
}


class Weighted(Priority):
    def __init__(self, changes: Weights) -> None:
        self.changes = changes

    def weights_for(self, site: Any, rules: Any) -> Weights:
        is_staying = site.stretches and rules.idle_rule != "policy"
        return with_changes((priority_weights.DAY_WEIGHTS if is_staying else {}) | self.changes)


def score(envs: list[Any], policy: Priority, seeds: range) -> float:
    results = [rmfs_gym.run_episode(env, policy, seed) for env in envs for seed in seeds]
    longest = max(result.decisions for result in results[: len(seeds)])
    excess = longest / MOST_DECISIONS - 1 if envs[0].unwrapped.view.stretches else 0
    return float(np.log([result.cost for result in results]).mean()) + max(excess, 0)


def tune(table: str, generations: int, spread: float) -> None:
    """An evolution strategy with mirrored samples, which meet the same instances."""
    start, settings, episodes = TABLES[table]
    envs = [gym.make("RMFS-v0", max_tasks="auto", **keywords) for keywords in settings]
    names = [(kind, name) for kind, own in start.items() for name in own]
    mean = np.array([start[kind][name] for kind, name in names])
    rng = np.random.default_rng(0)

    def weights(values: np.ndarray) -> Weights:
        changes: Weights = {kind: {} for kind in start}
        for (kind, name), value in zip(names, values.tolist(), strict=True):
            changes[kind][name] = round(value, 2)
        return changes

    for generation in range(generations):
        noise = rng.normal(size=(POPULATION // 2, len(mean))) * spread
        samples = mean + np.r_[noise, -noise] * (1 - 0.6 * generation / generations)
        first = TRAINING_SEEDS + generation * episodes
        scores = [
            score(envs, Weighted(weights(s)), range(first, first + episodes)) for s in samples
        ]
        mean = samples[np.argsort(scores)[:ELITE]].mean(axis=0)
        print(f"{generation}: {np.exp(np.mean(scores)):.1f}", json.dumps(weights(mean)), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("--generations", type=int, default=40)
    parser.add_argument("--spread", type=float, default=0.2)
    tune(**vars(parser.parse_args()))
