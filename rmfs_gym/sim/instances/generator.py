"""Draws an episode's instance from its seed. It is compiled so that batches reset themselves.

Each part has a stream of its own, so that changing one keyword leaves the other parts alone.
"""

import math

from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.sim.instances.orders import (
    draw_due_times,
    draw_orders,
    draw_quantities,
    draw_releases,
)
from rmfs_gym.sim.instances.random import below, next_key, normal, start_stream
from rmfs_gym.sim.instances.shelves import draw_stock
from rmfs_gym.sim.state import Sim

STOCK, ORDERS, STARTS, RELEASES, PICK_TIMES, DUE_TIMES, QUANTITIES, KEYS = range(1, 9)


@entry
def draw_instance(sim: Sim, seed: int) -> None:
    sim.future.seed = seed
    if sim.generator.draws_stock:
        start_stream(sim.random, seed, STOCK)
        draw_stock(sim)
    start_stream(sim.random, seed, STARTS)
    _place_robots(sim)
    sim.future.fork_seed, sim.future.forks = seed, 0
    draw_future(sim, seed, 0, 0, 0.0)
    start_stream(sim.random, seed, PICK_TIMES)
    for line in range(sim.future.lines):
        sim.drawn_lines[line].duration = draw_pick_time(sim)


@kernel
def draw_future(sim: Sim, seed: int, streams: int, first: int, after: float) -> None:
    """The orders from `first` on, which arrive after a time, and the keys of later draws.

    `streams` is added to each stream's number.
    """
    if not sim.generator.has_demand:
        start_stream(sim.random, seed, streams + ORDERS)
        draw_orders(sim, first)
        start_stream(sim.random, seed, streams + RELEASES)
        draw_releases(sim, first, after)
    start_stream(sim.random, seed, streams + DUE_TIMES)
    draw_due_times(sim, first)
    start_stream(sim.random, seed, streams + QUANTITIES)
    draw_quantities(sim, first)
    start_stream(sim.random, seed, streams + KEYS)
    sim.future.failure_key, sim.future.storage_key = next_key(sim.random), next_key(sim.random)


@kernel
def draw_pick_time(sim: Sim) -> float:
    """Lognormal, but for the packing: a robot that left before it would give the draw away."""
    model = sim.model
    if not model.pick_time_cv:
        return model.pick_time
    sigma = math.sqrt(math.log(1 + model.pick_time_cv * model.pick_time_cv))
    factor = math.exp(sigma * normal(sim.random) - sigma * sigma / 2)
    return model.pack_time + (model.pick_time - model.pack_time) * factor


@kernel
def _place_robots(sim: Sim) -> None:
    """Under pods of their own, as long as there are enough."""
    is_taken = sim.offer_pods
    for pod in range(len(sim.pods)):
        is_taken[pod] = 0
    for index in range(len(sim.robots)):
        pod = sim.given_pods[index] if len(sim.given_pods) else below(sim.random, len(sim.pods))
        if not len(sim.given_pods) and index < len(sim.pods):
            while is_taken[pod]:
                pod = below(sim.random, len(sim.pods))
        is_taken[pod], sim.start_pods[index] = 1, pod
