"""Draws the orders from `first` on: all of an episode's, or those that are not released yet."""

import math

from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.day.profiles import orders_until, time_of_orders
from rmfs_gym.sim.instances.random import below, uniform, weighted
from rmfs_gym.sim.state import Sim


@kernel
def draw_orders(sim: Sim, first: int) -> None:
    if len(sim.pool_starts):
        _sample_pool(sim, first)
    else:
        _draw_sizes(sim, first)
        _draw_skus(sim, first)


@kernel
def draw_releases(sim: Sim, first: int, after: float) -> None:
    orders, gap = sim.drawn_orders, sim.generator.order_gap
    is_sample = len(orders) < len(sim.pool_releases)
    origin = sim.pool_releases[orders[0].source] if is_sample else 0.0
    expected = orders_until(sim, after) if sim.generator.follows_rates else 0.0
    for index in range(first, len(orders)):
        order = orders[index]
        if sim.generator.follows_rates:  # a Poisson process of rate 1, with its time stretched
            expected -= math.log(uniform(sim.random))
            order.release = after = max(time_of_orders(sim, expected), after)
        elif gap:
            after -= gap * math.log(uniform(sim.random)) if index else 0.0
            order.release = after
        else:
            order.release = sim.pool_releases[order.source] - origin if len(sim.pool_starts) else 0


@kernel
def draw_due_times(sim: Sim, first: int) -> None:
    generator = sim.generator
    for index in range(first, len(sim.drawn_orders)):
        order = sim.drawn_orders[index]
        is_rush = generator.rush_share > 0 and uniform(sim.random) < generator.rush_share
        due_in = generator.rush_due_in if is_rush else generator.due_in
        if len(sim.pool_due_ins) and sim.pool_due_ins[order.source] < math.inf:
            due_in = sim.pool_due_ins[order.source]
        if generator.has_demand and order.due_in < math.inf:
            due_in = order.due_in
        # Rounded as it would be in an instance file, which holds the sum.
        order.cells, order.due_in = 0.0, (order.release + due_in) - order.release


@kernel
def draw_quantities(sim: Sim, first: int) -> None:
    """Uniform from 1 to twice the mean less 1, rounded at random so that the mean is kept."""
    spread = 2 * (sim.generator.mean_quantity - 1)
    if not len(sim.pool_units):
        for line in range(_first_line(sim, first), sim.future.lines):
            further = int(spread * uniform(sim.random) + uniform(sim.random)) if spread else 0
            if not (sim.generator.has_demand and sim.drawn_lines[line].units):
                sim.drawn_lines[line].units = 1 + further


@kernel
def _first_line(sim: Sim, order: int) -> int:
    return (
        sim.drawn_orders[order - 1].first_line + sim.drawn_orders[order - 1].lines if order else 0
    )


@kernel
def _draw_sizes(sim: Sim, first: int) -> None:
    """Geometric, cut off; then nudged until they add up to a total that is set, or that fits."""
    orders, most = sim.drawn_orders, sim.generator.max_lines
    total = _first_line(sim, first)
    for index in range(first, len(orders)):
        lines = most + 1
        while lines > most:
            lines = 1
            while lines <= most and uniform(sim.random) < sim.generator.further_line:
                lines += 1
        orders[index].lines = lines
        total += lines
    wanted = sim.generator.lines if sim.generator.lines else min(total, len(sim.drawn_lines))
    while total != wanted:
        order = orders[first + below(sim.random, len(orders) - first)]
        change = 1 if total < wanted else -1
        if 1 <= order.lines + change <= most:
            order.lines += change
            total += change


@kernel
def _draw_skus(sim: Sim, first: int) -> None:
    last_buyer, is_skewed = sim.last_holder, len(sim.popularity) > 0
    for sku in range(len(sim.skus)):
        last_buyer[sku] = NONE
    line = _first_line(sim, first)
    for index in range(first, len(sim.drawn_orders)):
        order = sim.drawn_orders[index]
        order.first_line, order.source = line, index
        while line < order.first_line + order.lines:
            sku = (
                weighted(sim.random, sim.popularity)
                if is_skewed
                else below(sim.random, len(sim.skus))
            )
            if last_buyer[sku] != index:
                last_buyer[sku], sim.drawn_lines[line].sku = index, sku
                line += 1
    sim.future.lines = line


@optional_part
def _sample_pool(sim: Sim, taken: int) -> None:
    """One stretch of the pool, or a uniform sample that keeps its sequence (selection sampling)."""
    orders, pool, line = sim.drawn_orders, len(sim.pool_starts) - 1, _first_line(sim, taken)
    start = orders[taken - 1].source + 1 if taken else 0
    if sim.generator.consecutive and not taken:
        start = below(sim.random, pool - len(orders) + 1)
    for source in range(start, start + len(orders) - taken if sim.generator.consecutive else pool):
        if sim.generator.consecutive or below(sim.random, pool - source) < len(orders) - taken:
            order = orders[taken]
            order.first_line, order.source = line, source
            for entry in range(sim.pool_starts[source], sim.pool_starts[source + 1]):
                sim.drawn_lines[line].sku = sim.pool_skus[entry]
                sim.drawn_lines[line].units = sim.pool_units[entry] if len(sim.pool_units) else 1
                line += 1
            order.lines = line - order.first_line
            taken += 1
    sim.future.lines = line
