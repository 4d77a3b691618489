"""How large a simulation's arrays must be."""

import math
from typing import NamedTuple

import numpy as np

from rmfs_gym.errors import InputError
from rmfs_gym.sim.decisions.candidates import MOST_STATIONS
from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.rules import AUTO, Rules
from rmfs_gym.warehouse.scenario import Scenario

# Upper estimates for the paper's orders, in the busiest moment of an episode: its start.
LINES_PER_ORDER_MEAN = 2.3
LINES_PER_ORDER_DEVIATION = 1.4
PODS_PER_OPEN_TASK = 4


class Capacity(NamedTuple):
    lines: int
    parts: int  # split off lines
    bundles: int


def capacity_of(scenario: Scenario) -> Capacity:
    lines = most_lines(scenario, scenario.orders)
    size, pool = scenario.constants.bundle_size, scenario.order_pool
    if not size:
        return Capacity(lines, 0, 0)
    units = lines * scenario.max_quantity
    if pool and pool.units is not None:
        units = int(np.sort(pool.units)[-lines:].sum(dtype=np.int64))
    # Whole bundles replace what is sold, and one more for a SKU. Others make up what a line lacks.
    bundles = 2 * (units // size + lines) if scenario.floor.replenish_lanes else 0
    if bundles > limits.BUNDLES:
        raise InputError(
            f"an episode could take {bundles:,} bundles, and the limit is {limits.BUNDLES:,}: "
            "raise bundle_size, or lower orders or the quantities"
        )
    # A line is split only where it takes the last units of a SKU on a pod.
    return Capacity(
        lines, min(units - lines, scenario.pods * scenario.compartments + bundles), bundles
    )


def table_size(scenario: Scenario, rules: Rules) -> int:
    """`max_tasks`. By default, five standard deviations above the paper's lines at all stations."""
    if rules.candidate_rows:
        return rules.candidate_rows
    if isinstance(rules.max_tasks, int):
        return rules.max_tasks
    if rules.max_tasks == AUTO:
        rows = 8 * math.ceil(_most_rows(scenario, rules, scenario.stations) / 8)
    else:
        orders = scenario.stations * scenario.constants.order_capacity
        lines = LINES_PER_ORDER_MEAN * orders + 5 * LINES_PER_ORDER_DEVIATION * math.sqrt(orders)
        rows = 8 * math.ceil(lines / 8) * (PODS_PER_OPEN_TASK if rules.pod_rule == "policy" else 1)
    if rules.storage_rule == "any":
        rows = max(rows, len(scenario.floor.cells_of("_")) + scenario.robots)
    return min(max(rows, rules.shortlist if rules.order_rule == "policy" else 1), limits.TABLE_ROWS)


def list_size(scenario: Scenario, rules: Rules) -> int:
    """Room for all rows that candidates are chosen from; 0 without candidates."""
    if not rules.candidate_rows:
        return 0
    stations = scenario.stations
    if rules.pod_rule == "policy":
        stations = min(stations, MOST_STATIONS)
    return 2 * _most_rows(scenario, rules, stations)


def most_lines(scenario: Scenario, orders: int) -> int:
    """Of the episode's longest orders. Drawn ones would exceed this once in about 10^9 episodes."""
    orders = min(orders, scenario.orders)
    if scenario.order_pool is not None:
        return int(np.sort(np.diff(scenario.order_pool.starts))[-orders:].sum())
    if scenario.demand:
        return orders * scenario.max_lines
    total = scenario.recipe.lines
    if total and orders == scenario.orders:
        return total
    mean = max(scenario.recipe.mean_lines, (total or 0) / scenario.orders)
    longest = orders * (1 + math.log(scenario.orders / orders)) + 7 * math.sqrt(orders) + 14
    return min(orders * scenario.max_lines, math.ceil(mean * longest))


def _most_rows(scenario: Scenario, rules: Rules, stations: int) -> int:
    constants = scenario.constants
    others = len(scenario.floor.replenish_lanes) * (constants.buffer + 1) + 1  # and a charger
    holders = most_holders(scenario)
    if rules.pod_rule == "policy":  # stations share the table evenly
        pods = most_lines(scenario, constants.order_capacity) * holders
        return stations * min(math.ceil(pods + 4 * math.sqrt(pods)), scenario.pods) + others
    parts = min(scenario.max_quantity, math.ceil(holders) + 2) if constants.bundle_size else 1
    tasks = parts * most_lines(scenario, stations * constants.order_capacity)
    return min(tasks, stations * scenario.pods) + others


def most_holders(scenario: Scenario) -> float:
    """The pods that hold an ordered SKU: at most, or for drawn stock, on average."""
    if scenario.stock is not None:
        return float(np.bincount(scenario.stock.skus, minlength=1).max()) + bool(
            scenario.constants.bundle_size
        )
    further = scenario.pods * scenario.compartments - scenario.skus
    weights = scenario.shelf_weights
    if not len(weights):
        return 1 + further / scenario.skus
    return 1 + further * float(weights @ scenario.popularity)
