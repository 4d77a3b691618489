"""Draws an episode's instance from its seed. It is compiled so that batches reset themselves.

Each part has a stream of its own, so that changing one keyword leaves the other parts alone.
"""

import math

from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.sim.instances.random import (
    below,
    hashed_below,
    next_key,
    normal,
    start_stream,
    uniform,
)
from rmfs_gym.sim.routing.roads import NONE
from rmfs_gym.sim.state import Sim

STOCK, ORDERS, STARTS, RELEASES, PICK_TIMES = range(1, 6)


@entry
def draw_instance(sim: Sim, seed: int) -> None:
    sim.manager.seed = seed
    if sim.generator.draws_stock:
        start_stream(sim.random, seed, STOCK)
        _scatter_stock(sim)
    start_stream(sim.random, seed, ORDERS)
    if len(sim.pool_starts):
        _sample_orders(sim)
    else:
        _draw_order_sizes(sim)
        _draw_lines(sim)
    start_stream(sim.random, seed, STARTS)
    _place_robots(sim)
    start_stream(sim.random, seed, RELEASES)
    _set_releases(sim)
    start_stream(sim.random, seed, PICK_TIMES)
    _set_pick_times(sim)


@kernel
def _scatter_stock(sim: Sim) -> None:
    """Deal a shuffled deck of all SKUs out over the pods, then fill the pods with random SKUs."""
    stock, starts, deck, last_holder = sim.stock, sim.stock_starts, sim.deck, sim.last_holder
    pods, skus = len(sim.pods), len(sim.skus)
    key = next_key(sim.random)
    for sku in range(skus):
        place = hashed_below(key, sku, sku + 1)
        deck[sku] = deck[place]
        deck[place], last_holder[sku] = sku, NONE
    draws, dealt = skus, 0
    for pod in range(pods):
        place, end = starts[pod], starts[pod + 1]
        while dealt * pods < (pod + 1) * skus:
            last_holder[deck[dealt]], stock[place] = pod, deck[dealt]
            place, dealt = place + 1, dealt + 1
        while place < end:
            sku, draws = hashed_below(key, draws, skus), draws + 1
            if last_holder[sku] != pod:
                last_holder[sku], stock[place] = pod, sku
                place += 1


@kernel
def _draw_order_sizes(sim: Sim) -> None:
    """Geometric, cut off; then nudged until they add up to a total that is set."""
    most = sim.generator.max_lines
    total = 0
    for index in range(len(sim.orders)):
        lines = most + 1
        while lines > most:
            lines = 1
            while lines <= most and uniform(sim.random) < sim.generator.further_line:
                lines += 1
        sim.orders[index].lines = lines
        total += lines
    while sim.generator.lines and total != sim.generator.lines:
        order = sim.orders[below(sim.random, len(sim.orders))]
        change = 1 if total < sim.generator.lines else -1
        if 1 <= order.lines + change <= most:
            order.lines += change
            total += change


@kernel
def _draw_lines(sim: Sim) -> None:
    last_buyer = sim.last_holder
    for sku in range(len(sim.skus)):
        last_buyer[sku] = NONE
    line = 0
    for index in range(len(sim.orders)):
        order = sim.orders[index]
        order.first_line, order.source = line, index
        while line < order.first_line + order.lines:
            sku = _draw_sku(sim)
            if last_buyer[sku] != index:
                last_buyer[sku] = index
                sim.lines[line].sku, sim.lines[line].order = sku, index
                line += 1
    sim.manager.lines = line


@kernel
def _draw_sku(sim: Sim) -> int:
    if not len(sim.popularity):
        return below(sim.random, len(sim.skus))
    share = uniform(sim.random)
    low, high = 0, len(sim.skus) - 1
    while low < high:
        middle = (low + high) >> 1
        if sim.popularity[middle] < share:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _sample_orders(sim: Sim) -> None:
    """A uniform sample of the pool that keeps its sequence (selection sampling)."""
    pool = len(sim.pool_starts) - 1
    taken = line = 0
    for source in range(pool):
        if below(sim.random, pool - source) < len(sim.orders) - taken:
            order = sim.orders[taken]
            order.first_line, order.source = line, source
            for place in range(sim.pool_starts[source], sim.pool_starts[source + 1]):
                sim.lines[line].sku, sim.lines[line].order = sim.pool_skus[place], taken
                line += 1
            order.lines = line - order.first_line
            taken += 1
    sim.manager.lines = line


@kernel
def _place_robots(sim: Sim) -> None:
    """Under pods of their own, as long as there are enough."""
    for pod in range(len(sim.pods)):
        sim.pods[pod].parked = NONE
    for index in range(len(sim.robots)):
        pod = sim.given_pods[index] if len(sim.given_pods) else below(sim.random, len(sim.pods))
        if not len(sim.given_pods) and index < len(sim.pods):
            while sim.pods[pod].parked != NONE:
                pod = below(sim.random, len(sim.pods))
        sim.pods[pod].parked = index
        sim.robots[index].start_pod = pod


@kernel
def _set_releases(sim: Sim) -> None:
    time = 0.0
    is_sample = len(sim.orders) < len(sim.pool_releases)
    origin = sim.pool_releases[sim.orders[0].source] if is_sample else 0.0
    for index in range(len(sim.orders)):
        order = sim.orders[index]
        if sim.generator.order_gap:
            order.release = time
            time -= sim.generator.order_gap * math.log(uniform(sim.random))
        else:
            order.release = sim.pool_releases[order.source] - origin if len(sim.pool_starts) else 0


@kernel
def _set_pick_times(sim: Sim) -> None:
    model = sim.model
    sigma = math.sqrt(math.log(1 + model.pick_time_cv * model.pick_time_cv))
    for line in range(sim.manager.lines):
        factor = math.exp(sigma * normal(sim.random) - sigma * sigma / 2) if sigma else 1.0
        sim.lines[line].duration = model.pick_time * factor
