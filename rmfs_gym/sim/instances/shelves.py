"""Draws the stock of the pods."""

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.instances.random import hashed_below, next_key, weighted
from rmfs_gym.sim.state import Sim


@kernel
def draw_stock(sim: Sim) -> None:
    _scatter(sim, sim.drawn_stock if sim.model.bundle_size else sim.stock)
    if sim.model.bundle_size:
        _fill_compartments(sim)


@kernel
def _scatter(sim: Sim, stock: Array) -> None:
    """Deal a shuffled deck of all SKUs out over the pods, then fill the pods with random SKUs."""
    starts, deck, last_holder = sim.stock_starts, sim.deck, sim.last_holder
    pods, skus = len(sim.pods), len(sim.skus)
    key = next_key(sim.random)
    for sku in range(skus):
        slot = hashed_below(key, sku, sku + 1)
        deck[sku] = deck[slot]
        deck[slot], last_holder[sku] = sku, NONE
    draws, dealt, is_skewed = skus, 0, len(sim.shelf_shares) > 0
    for pod in range(pods):
        slot, end = starts[pod], starts[pod] + sim.generator.skus_per_pod
        while dealt * pods < (pod + 1) * skus:
            last_holder[deck[dealt]], stock[slot] = pod, deck[dealt]
            slot, dealt = slot + 1, dealt + 1
        while slot < end:
            sku = (
                weighted(sim.random, sim.shelf_shares)
                if is_skewed
                else hashed_below(key, draws, skus)
            )
            draws += 1
            if last_holder[sku] != pod:
                last_holder[sku], stock[slot] = pod, sku
                slot += 1


@optional_part
def _fill_compartments(sim: Sim) -> None:
    """Those that stay empty are the last ones of evenly spread pods."""
    generator, pods = sim.generator, len(sim.pods)
    rounds, rest = generator.left_empty // pods, generator.left_empty % pods
    for pod in range(pods):
        filled = generator.skus_per_pod - rounds - ((pod + 1) * rest // pods - pod * rest // pods)
        for slot in range(sim.stock_starts[pod], sim.stock_starts[pod + 1]):
            sim.drawn_units[slot] = generator.initial_units * (
                slot - sim.stock_starts[pod] < filled
            )
            if not sim.drawn_units[slot]:
                sim.drawn_stock[slot] = NONE
