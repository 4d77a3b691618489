"""Allocates a simulation for a scenario."""

import math
from typing import Any

import numpy as np

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.proximity import LANES
from rmfs_gym.errors import InputError
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.cost import prices_of
from rmfs_gym.sim.day.build import day_arrays, set_day
from rmfs_gym.sim.decisions.idle_rows import PODS_SAMPLED
from rmfs_gym.sim.decisions.order_choice import WINDOW
from rmfs_gym.sim.routing.kinematics import kinematics_of
from rmfs_gym.sim.routing.roads import Roads, roads_of
from rmfs_gym.sim.routing.traffic import new_traffic
from rmfs_gym.sim.sizes import capacity_of, list_size, table_size
from rmfs_gym.sim.state import ORDER_SKUS, Sim
from rmfs_gym.warehouse import limits, stock_plan
from rmfs_gym.warehouse.extensions import LOADED_DRAIN
from rmfs_gym.warehouse.floors.network import network_of
from rmfs_gym.warehouse.rules import ORDER_RULES, STORAGE_RULES, Rules
from rmfs_gym.warehouse.scenario import Scenario

# A robot charges below this share of its battery, or sooner if the floor is large for it.
CHARGE_BELOW = 0.2
# With conflict-free routing, a battery keeps a share and some cells in hand for detours.
DETOUR_SHARE, DETOUR_CELLS = 0.15, 30


def new_sim(scenario: Scenario, rules: Rules, trajectory_rows: int = 0, pauses: int = 0) -> Sim:
    """A simulation that is ready for `start_episode`."""
    if rules.avoids_conflicts:
        _check_room(scenario)
    roads, constants = roads_of(network_of(scenario.floor, rules.lanes)), scenario.constants
    reserving = scenario.robots if rules.avoids_conflicts else 0
    rows, (lines, parts, bundles) = table_size(scenario, rules), capacity_of(scenario)
    listed = list_size(scenario, rules)
    if rules.candidate_rows == 1 and rules.charge_rule == "policy" and constants.battery_time:
        raise InputError("candidates=1 leaves no row for the charger: raise it to 2")
    ranks_orders = rules.order_rule in ("nearby", "policy")
    needs_trips = ranks_orders or rules.pod_rule == "policy"
    longest_backlog = min(scenario.orders, constants.backlog or math.inf)
    sifts_orders = ranks_orders and longest_backlog > WINDOW and not rules.candidate_rows
    sifts_orders &= scenario.skus < 2**16
    sim = Sim(
        roads=roads,
        traffic=new_traffic(roads, kinematics_of(roads, constants), reserving),
        prices=prices_of(scenario),
        stations=len(roads.lanes),
        robots=scenario.robots,
        rows=rows,
        listed=listed,
        chosen=max(rows, PODS_SAMPLED),
        open_tasks=lines + parts + bundles,
        tasks=lines + parts + bundles,
        orders=scenario.orders,
        lines=lines + parts,
        bundles=bundles,
        pods=scenario.pods,
        places=len(roads.place_cells),
        free_places=len(roads.vacancies) + scenario.robots,
        free_points=(2, len(roads.vacancies) + scenario.robots),
        event_times=scenario.robots + (scenario.stations if constants.pack_time else 0),
        drawn_orders=scenario.orders,
        drawn_lines=lines,
        demands=lines,
        tallies=scenario.orders,
        considered=scenario.orders if needs_trips else 0,
        start_pods=scenario.robots,
        wear=scenario.robots,
        turned_down=(scenario.robots, len(roads.lanes) if rules.wait_rule == "station" else 0),
        sku_trips=(scenario.skus if needs_trips else 0, scenario.stations),
        rides=scenario.skus if needs_trips else 0,
        order_skus=(scenario.orders if sifts_orders else 0, ORDER_SKUS),
        savings=scenario.skus + 1 if sifts_orders else 0,
        dues=scenario.orders if scenario.has_due_times else 0,
        approaches=scenario.robots,
        lane_clear_at=roads.lanes.shape,
        trajectory=trajectory_rows,
        pauses=pauses,
        next_places=listed or rows,
        column_counts=scenario.floor.width,
        ranking=scenario.orders // 20 + 4,
        workspace=(4, scenario.robots + (listed or rows) + LANES),
        **_stock_arrays(scenario),
        **_pools(scenario),
        **day_arrays(scenario),
    )
    _set_model(sim, scenario, rules)
    _set_generator(sim, scenario)
    sim.model.first_part = lines
    return sim


def _check_room(scenario: Scenario) -> None:
    if scenario.robots >= scenario.pods:
        raise InputError(
            f"the floor is too crowded for conflict-free routing: each of {scenario.robots} robots "
            f"parks under a pod of its own and one more is needed to step aside, but there are "
            f"{scenario.pods} pods. Lower robots to {scenario.pods - 1}, or enlarge the floor"
        )
    if len(set(scenario.robot_pods)) < len(scenario.robot_pods):
        raise InputError("two robots start under one pod: conflict-free routing needs one each")


def _stock_arrays(scenario: Scenario) -> dict[str, Any]:
    stock, skus, is_finite = scenario.stock, scenario.skus, bool(scenario.constants.bundle_size)
    starts: Array = np.arange(scenario.pods + 1) * scenario.compartments
    starts = stock.starts if stock and not is_finite else starts
    slots = int(starts[-1])
    arrays: dict[str, Any] = {
        "stock_starts": starts,
        "stock": stock.skus if stock and not is_finite else slots,
        "offer_spans": scenario.pods,
        "offers": slots + 1,
        "offer_pods": max(slots + 1, scenario.pods),
        "holders": 2 * (slots + skus) if is_finite else slots,
    } | dict.fromkeys(("skus", "reachable", "deck", "last_holder", "is_ordered"), skus)
    if not is_finite:
        return arrays
    arrays |= dict.fromkeys(("units", "reserved", "drawn_stock", "drawn_units"), slots)
    arrays |= {
        "supplies": skus,
        "reorder_rings": 2,
        "reorders": (2, skus),
        "is_reordered": (2, skus),
    }
    if stock:
        units = stock_plan.given_units(scenario)
        spots = np.arange(len(units)) + np.repeat(
            starts[:-1] - stock.starts[:-1], np.diff(stock.starts)
        )
        arrays["drawn_stock"], arrays["drawn_units"] = np.full(slots, NONE), np.zeros(slots, int)
        arrays["drawn_stock"][spots], arrays["drawn_units"][spots] = (
            np.where(units, stock.skus, NONE),
            units,
        )
    return arrays


def _pools(scenario: Scenario) -> dict[str, Any]:
    pool = scenario.order_pool
    return {
        "pool_starts": pool.starts if pool else 0,
        "pool_skus": pool.skus if pool else 0,
        "pool_units": pool.units if pool and pool.units is not None else 0,
        "pool_releases": np.array(scenario.releases),
        "pool_due_ins": np.array(scenario.due_ins),
        "given_pods": np.array(scenario.robot_pods),
        "popularity": scenario.cumulative_popularity,
        "shelf_shares": np.cumsum(scenario.shelf_weights),
    }


def _set_model(sim: Sim, scenario: Scenario, rules: Rules) -> None:
    model, constants = sim.model, scenario.constants
    for source in (constants, rules):
        for name in set(source.names()) & set(model.dtype.names):
            if not isinstance(value := getattr(source, name), str | tuple):
                model[name] = value or 0
    model.step_time = sim.traffic.router.step_time
    model.loaded_cell = 0.999 * constants.speed / (constants.loaded_speed or constants.speed)
    model.pickers = scenario.stations
    model.backlog = constants.backlog or limits.ORDERS + 1
    model.dispatch_period = rules.dispatch_period if rules.dispatch_period > 1e-6 else 0.0
    model.order_rule = ORDER_RULES.index(rules.order_rule)
    model.storage_rule = STORAGE_RULES.index(rules.storage_rule)
    model.policy_picks_pods = rules.pod_rule == "policy"
    model.policy_charges = rules.charge_rule == "policy" and bool(constants.battery_time)
    model.conflict_free = rules.avoids_conflicts
    model.has_physics = constants.has_physics
    model.has_due_times = scenario.has_due_times
    model.policy_directs_idle = rules.idle_rule == "policy"
    model.waits_by_station = rules.wait_rule == "station"
    model.candidates = rules.candidate_rows
    model.takes_any_action = rules.is_flat
    set_day(model, scenario)
    model.spare = scenario.spare_compartments
    if constants.battery_time:
        model.low_battery = _low_battery(sim.roads, scenario, rules)


def _set_generator(sim: Sim, scenario: Scenario) -> None:
    generator, recipe = sim.generator, scenario.recipe
    generator.lines = recipe.lines or 0
    generator.max_lines = scenario.max_lines
    generator.further_line = 1 - 1 / recipe.mean_lines
    generator.has_demand = scenario.demand is not None
    if isinstance(recipe.order_rate, tuple):
        generator.follows_rates = True
    elif recipe.order_rate:
        generator.order_gap = 3600 / recipe.order_rate
    generator.due_in = math.inf if recipe.due_in is None else recipe.due_in
    generator.rush_due_in = (
        generator.due_in / 4 if recipe.rush_due_in is None else recipe.rush_due_in
    )
    generator.rush_share, generator.mean_quantity = recipe.rush_share, recipe.mean_quantity
    generator.consecutive = scenario.consecutive
    generator.draws_stock = scenario.stock is None
    generator.skus_per_pod = scenario.skus_per_pod
    if scenario.constants.bundle_size:
        generator.initial_units = stock_plan.initial_units(scenario)
        generator.left_empty = stock_plan.left_empty(scenario)


def _low_battery(roads: Roads, scenario: Scenario, rules: Rules) -> float:
    """Enough for the longest trip and the longest way to a charger."""
    battery, constants = scenario.constants.battery_time or 0.0, scenario.constants
    if not len(roads.chargers):
        raise InputError("robots with a battery_time need a charger, but the floor has none (C)")
    there, back = roads.to_station.max(axis=0), roads.from_station.max(axis=0)
    # Any place is reached by way of a station.
    empty = (
        np.ptp(roads.place_xs) + np.ptp(roads.place_ys)
        if roads.floor.is_open
        else (there + back).min()
    )
    loaded = (np.maximum(there, roads.between_stations.max(axis=0)) + back).max()
    cells = 2 * empty + LOADED_DRAIN * loaded
    if rules.avoids_conflicts or constants.has_physics:
        cells += DETOUR_SHARE * cells + DETOUR_CELLS
    needed = least = float(cells) * constants.cell_size / constants.speed
    if rules.avoids_conflicts:
        # Or robots that step aside at a charger would need it again, and take turns for ever.
        least += (empty * (1 + DETOUR_SHARE) + DETOUR_CELLS) * constants.cell_size / constants.speed
    if battery < least:
        raise InputError(
            f"battery_time={battery:g} could strand a robot on this floor: its longest trip and "
            f"the ways to and from a charger take up to {math.ceil(least):,} s. "
            "Raise battery_time to that"
        )
    return max(needed, CHARGE_BELOW * battery)
