"""What `priority` gains on RMFS-Day-v0 by looking ahead, and how its weights for a day are tuned.

python benchmarks/studies/foresight.py --episodes 200
python benchmarks/studies/foresight.py --tune foresight
python benchmarks/studies/foresight.py --tune unprepared
"""

import argparse
import json
from typing import Any

import gymnasium as gym
import numpy as np

import rmfs_gym
from rmfs_gym.baselines.priority import Priority
from rmfs_gym.baselines.priority_weights import (
    DAY_WEIGHTS,
    UNPREPARED_WEIGHTS,
    Weights,
    with_changes,
)
from rmfs_gym.sim.instances.random import TRAINING_SEEDS

POPULATION, ELITE, EPISODES = 24, 6, 6
# Each wait is a decision, and an episode should stay short enough to be learnt.
MOST_DECISIONS = 2200


class Weighted(Priority):
    def __init__(self, changes: Weights) -> None:
        self.changes = changes

    def weights_for(self, *_: Any) -> Weights:
        return with_changes(self.changes)


def costs(env: gym.Env[Any, Any], policy: Any, seeds: range) -> np.ndarray:
    return np.array([rmfs_gym.run_episode(env, policy, seed).cost for seed in seeds])


def score(env: gym.Env[Any, Any], policy: Any, seeds: range) -> float:
    results = [rmfs_gym.run_episode(env, policy, seed) for seed in seeds]
    excess = max(max(result.decisions for result in results) / MOST_DECISIONS - 1, 0)
    return float(np.log([result.cost for result in results]).mean()) + excess


def tune(env: gym.Env[Any, Any], start: Weights, generations: int, spread: float) -> Weights:
    """An evolution strategy with mirrored samples, which meet the same training instances."""
    names = [(kind, name) for kind, own in start.items() for name in own]
    mean = np.array([start[kind][name] for kind, name in names])
    rng = np.random.default_rng(0)

    def weights(values: np.ndarray) -> Weights:
        table: Weights = {kind: {} for kind in start}
        for (kind, name), value in zip(names, values.tolist(), strict=True):
            table[kind][name] = round(value, 2)
        return table

    for generation in range(generations):
        noise = rng.normal(size=(POPULATION // 2, len(mean))) * spread
        samples = mean + np.r_[noise, -noise] * (1 - 0.6 * generation / generations)
        first = TRAINING_SEEDS + generation * EPISODES
        seeds = range(first, first + EPISODES)
        scores = [score(env, Weighted(weights(each)), seeds) for each in samples]
        mean = samples[np.argsort(scores)[:ELITE]].mean(axis=0)
        print(f"{generation}: {np.exp(np.mean(scores)):.1f}", json.dumps(weights(mean)), flush=True)
    return weights(mean)


def report(env: gym.Env[Any, Any], episodes: int) -> None:
    seeds = range(episodes)
    ours = costs(env, Priority(), seeds)
    print(f"| `priority` | {ours.mean():.1f} | |")
    for name, policy in {
        "`priority+foresight=false`": Priority(foresight=False),
        "`priority`, staying in every lull": Weighted(
            DAY_WEIGHTS | {"top up": {}, "park": {}, "move": {}}
        ),
        "`nearest`": rmfs_gym.make_policy("nearest"),
    }.items():
        theirs = costs(env, policy, seeds)
        saved = (theirs - ours) / theirs.mean()
        error = 1.96 * saved.std(ddof=1) / np.sqrt(episodes)
        print(f"| {name} | {theirs.mean():.1f} | {saved.mean():.1%} ± {error:.1%} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--episodes", type=int, default=200)
    parser.add_argument("--keywords", type=json.loads, default={}, help="of the env, as JSON")
    parser.add_argument("--tune", choices=["foresight", "unprepared"])
    parser.add_argument("--generations", type=int, default=40)
    parser.add_argument("--spread", type=float, default=0.2)
    arguments = parser.parse_args()
    env = gym.make("RMFS-Day-v0", **arguments.keywords)
    if arguments.tune:
        start = DAY_WEIGHTS if arguments.tune == "foresight" else UNPREPARED_WEIGHTS
        tune(env, start, arguments.generations, arguments.spread)
    else:
        print("| Policy | Cost | `priority` saves |\n|---|--:|--:|")
        report(env, arguments.episodes)


if __name__ == "__main__":
    main()
