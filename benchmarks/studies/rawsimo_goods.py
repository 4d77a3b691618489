"""The SKUs, stock and orders of the experiment in docs/rawsimo.md."""

from collections import Counter
from itertools import chain, repeat

import numpy as np

# The share of demand, in percent, that falls to so many of the most popular SKUs.
CUMULATIVE_SHARES = {
    **{0: 0, 1: 0.66, 5: 3.13, 10: 5.78, 20: 10.5, 50: 22.4, 100: 37.5, 200: 57.9, 300: 71.3},
    **{400: 80.3, 500: 86.8, 600: 91.6, 700: 95.1, 800: 97.5, 900: 99.1, 1000: 100},
}
SKUS = max(CUMULATIVE_SHARES)
POPULARITY = np.diff(np.interp(range(SKUS + 1), *zip(*CUMULATIVE_SHARES.items(), strict=True)))
LINES_PER_ORDER = {1: 0.554, 2: 0.350, 3: 0.088, 4: 0.009}
UNITS_PER_LINE = {1: 0.95, 2: 0.05}
UNIT_WEIGHTS, BUNDLE_SIZES = (2, 8), (4, 12)
MEAN_BUNDLE_WEIGHT = 39.0  # of RAWSim-O's set of SKUs, weighted by popularity
FILL = 0.7


def draw_stock(capacities: list[float], draw: np.random.Generator) -> list[Counter[int]]:
    """Each pod's units by SKU: bundles of popular SKUs go to random pods, until FILL by weight."""
    weights = draw.uniform(*UNIT_WEIGHTS, SKUS)
    sizes = draw.integers(*BUNDLE_SIZES, SKUS, endpoint=True)
    weights *= MEAN_BUNDLE_WEIGHT / np.average(weights * sizes, weights=POPULARITY)
    room = np.array(capacities, float)
    stock: list[Counter[int]] = [Counter() for _ in capacities]
    missing = FILL * room.sum()
    most_bundles = 10 * int(room.sum() / (UNIT_WEIGHTS[0] * BUNDLE_SIZES[0]))
    for sku in draw.choice(SKUS, most_bundles, p=POPULARITY / POPULARITY.sum()):
        weight = weights[sku] * sizes[sku]
        fitting = np.flatnonzero(room >= weight)
        if len(fitting):
            pod = fitting[draw.integers(len(fitting))]
            stock[pod][int(sku)] += int(sizes[sku])
            room[pod] -= weight
            missing -= weight
        if missing <= 0:
            break
    return stock


def draw_orders(
    count: int, stock: list[Counter[int]], draw: np.random.Generator
) -> list[dict[int, int]]:
    """Each order's units by SKU, drawn by popularity among the SKUs in stock."""
    stocked = np.array(sorted(set().union(*stock)))
    chances = POPULARITY[stocked] / POPULARITY[stocked].sum()
    sizes = np.minimum(_sample(LINES_PER_ORDER, count, draw), len(stocked)).tolist()
    # Drawn a thousand at a time, which is far quicker than one by one.
    skus = chain.from_iterable(draw.choice(stocked, 1000, p=chances).tolist() for _ in repeat(0))
    orders = []
    units = iter(_sample(UNITS_PER_LINE, sum(sizes), draw))
    for size in sizes:
        order: dict[int, int] = {}
        while len(order) < size:
            if (sku := next(skus)) not in order:
                order[sku] = next(units)
        orders.append(order)
    return orders


def _sample(shares: dict[int, float], count: int, draw: np.random.Generator) -> list[int]:
    chances = np.array(list(shares.values()))
    return list(draw.choice(list(shares), count, p=chances / chances.sum()).tolist())
