"""What finite stock needs so that every order can be served, settled before any is drawn."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rmfs_gym.errors import InputError
from rmfs_gym.warehouse.floors.layout import generated_floor
from rmfs_gym.warehouse.scenario import Scenario

STATIONS_PER_REPLENISHER = 3
# Drawn orders count as unable to use up a SKU if the chance is below this.
NEGLIGIBLE = 1e-12


def with_stock_plan(scenario: Scenario) -> Scenario:
    """Add the spare compartments and replenishment stations that it takes, or refuse."""
    if not scenario.constants.bundle_size or not _can_run_out(scenario):
        return scenario
    layout, floor = scenario.layout, scenario.floor
    if layout and layout.replenish_stations is None:
        stations = math.ceil(scenario.stations / STATIONS_PER_REPLENISHER)
        layout = replace(layout, replenish_stations=stations)
        floor = generated_floor(layout, scenario.constants.buffer)
    if not floor.replenish_lanes:
        raise InputError(
            "the stock can run out, and there is no station to replenish it: raise "
            "replenish_stations (or draw an R on the floor), or bundle_size and initial_fill"
        )
    needed, room = _largest_order(scenario), _most_room(scenario)
    if needed > room:
        raise InputError(
            f"the largest order could need {needed:,} free compartments at once, but there are "
            f"{room:,}: raise skus_per_pod or bundle_size, or make the orders smaller"
        )
    spare = max(needed, min(scenario.spare_compartments, room))
    return replace(scenario, floor=floor, layout=layout, spare_compartments=spare)


def initial_units(scenario: Scenario) -> int:
    """In a compartment whose units are not given."""
    fill = scenario.recipe.initial_fill
    return max(round(fill * (scenario.constants.bundle_size or 0)), int(fill > 0))


def given_units(scenario: Scenario) -> NDArray[np.int64]:
    """Beside the SKUs of a given stock."""
    stock = scenario.stock
    assert stock is not None
    units = (
        np.full(len(stock.skus), initial_units(scenario)) if stock.units is None else stock.units
    )
    return units.astype(np.int64)


def left_empty(scenario: Scenario) -> int:
    """How many compartments drawn stock does not fill, although there are SKUs for them."""
    unused = scenario.pods * (scenario.compartments - scenario.skus_per_pod)
    return max(scenario.spare_compartments - unused, 0)


def _can_run_out(scenario: Scenario) -> bool:
    if scenario.demand:
        return True
    held = np.full(scenario.skus, float(initial_units(scenario)))
    if scenario.stock is not None:
        held = np.bincount(scenario.stock.skus, given_units(scenario), scenario.skus).astype(float)
    pool = scenario.order_pool
    if pool is not None:
        units = np.full(len(pool.skus), scenario.max_quantity) if pool.units is None else pool.units
        return bool((np.bincount(pool.skus, units, scenario.skus) > held).any())
    from scipy.special import pdtrc  # slow to import, and most envs never get here

    recipe = scenario.recipe
    lines = max(recipe.lines or 0, scenario.orders * min(recipe.mean_lines, scenario.max_lines))
    shares = scenario.popularity if recipe.sku_skew else 1 / scenario.skus
    served = held // scenario.max_quantity
    # Twice the lines, since an order that has drawn a SKU draws its others from fewer.
    chances = np.where(served < scenario.orders, pdtrc(served, 2 * lines * shares), 0)
    return bool(chances.sum() > NEGLIGIBLE)


def _largest_order(scenario: Scenario) -> int:
    """In compartments."""
    size, pool = scenario.constants.bundle_size or 1, scenario.order_pool
    if pool is None:
        return scenario.max_lines * math.ceil(scenario.max_quantity / size)
    units = np.full(len(pool.skus), scenario.max_quantity) if pool.units is None else pool.units
    return int(np.add.reduceat(-(-units.astype(np.int64) // size), pool.starts[:-1]).max())


def _most_room(scenario: Scenario) -> int:
    """Drawn stock can leave any compartments empty."""
    total = scenario.pods * scenario.compartments
    if scenario.stock is None:
        return total
    return total - int((-(-given_units(scenario) // (scenario.constants.bundle_size or 1))).sum())
