"""Finds the keywords with which `reproduce` comes closest to the paper's Table 3.

It plays the quick methods on validation seeds, which `reproduce` never plays, and does not look
at Table 5. Each setting's line gives, for each method, the mean absolute deviation over the 24
sizes and the trend for ten times the orders. The last line is the choice.
"""

import itertools
from statistics import fmean

import gymnasium as gym

import rmfs_gym
from rmfs_gym.evaluation import paper
from rmfs_gym.evaluation.reproduction.measures import trend
from rmfs_gym.sim.instances.random import VALIDATION_SEEDS

GRID = {"backlog": (24, 32, 48, 64), "skus_per_pod": (10, 12, 14, 16)}
# Each published method, the policy that plays it, and a factor on that policy's cost. Qin's
# method and LKH-3 are too slow for a search, so the policies closest to them stand in, with the
# gaps that they have without the fit.
METHODS = {
    "fifo": ("fifo", 1),
    "lookahead": ("lookahead", 1),
    "regret": ("regret", 1),
    "qin": ("regret", 0.985),
    "lkh": ("nearest", 0.985),
}
# Small instances vary most and cost least, so each size plays about this many orders.
ORDERS_PER_SIZE = 2000


def mean_cost(policy: str, size: paper.Size, keywords: dict[str, float]) -> float:
    rules = {"order_rule": "fifo"} if policy == "fifo" else {}
    env = gym.make("RMFS-v0", **size.keywords(), **keywords, **rules)
    first, made = VALIDATION_SEEDS + 1000 * paper.sizes().index(size), rmfs_gym.make_policy(policy)
    seeds = range(first, first + min(ORDERS_PER_SIZE // size.orders, 8))
    return fmean(rmfs_gym.run_episode(env, made, seed).cost for seed in seeds)


def misfit(keywords: dict[str, float]) -> float:
    """The worst method's mean absolute deviation, plus the size of the methods' mean trend."""
    sizes, published = paper.sizes(), paper.results()
    policies = {policy for policy, _ in METHODS.values()}
    costs = {(p, size): mean_cost(p, size, keywords) for p in policies for size in sizes}
    deviations, trends = {}, {}
    for method, (policy, factor) in METHODS.items():
        off = [factor * costs[policy, size] / published[size, method].cost - 1 for size in sizes]
        deviations[method], trends[method] = fmean(map(abs, off)), trend(sizes, off).mean
    total = max(deviations.values()) + abs(fmean(trends.values()))
    parts = (f"{method} {deviations[method]:.1%} {trends[method]:+.1%}" for method in METHODS)
    print(*keywords.values(), *parts, f"misfit {total:.2%}", sep=" | ", flush=True)
    return total


if __name__ == "__main__":
    print(*GRID, sep=" | ")
    settings = (dict(zip(GRID, row, strict=True)) for row in itertools.product(*GRID.values()))
    print(min(settings, key=misfit))
