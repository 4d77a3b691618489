"""Allocates a simulation for a scenario, and reads a drawn instance back out of one."""

import math

import numpy as np

from rmfs_gym.compiled.proximity import LANES
from rmfs_gym.errors import InputError
from rmfs_gym.sim.routing.roads import roads_of
from rmfs_gym.sim.routing.traffic import new_traffic
from rmfs_gym.sim.state import Sim
from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.floors.network import network_of
from rmfs_gym.warehouse.instance import Instance
from rmfs_gym.warehouse.rules import ORDER_RULES, Rules
from rmfs_gym.warehouse.scenario import Scenario

# Upper estimates for generated instances, in the busiest moment of an episode: its start.
LINES_PER_ORDER_MEAN = 2.3
LINES_PER_ORDER_DEVIATION = 1.4
PODS_PER_OPEN_TASK = 4


def table_size(scenario: Scenario, rules: Rules) -> int:
    """`max_tasks`, or five standard deviations above the lines that workbenches hold."""
    if rules.max_tasks:
        return rules.max_tasks
    orders = scenario.stations * scenario.constants.order_capacity
    lines = LINES_PER_ORDER_MEAN * orders + 5 * LINES_PER_ORDER_DEVIATION * math.sqrt(orders)
    rows = 8 * math.ceil(lines / 8) * (PODS_PER_OPEN_TASK if rules.pod_rule == "policy" else 1)
    return min(max(rows, rules.shortlist if rules.order_rule == "policy" else 1), limits.TABLE_ROWS)


def new_sim(scenario: Scenario, rules: Rules, track_rows: int = 0) -> Sim:
    """A simulation that is ready for `start_episode`."""
    if rules.avoids_conflicts:
        _check_room(scenario)
    roads = roads_of(network_of(scenario.floor, rules.lanes))
    step_time = scenario.constants.cell_size / scenario.constants.speed
    rows, lines = table_size(scenario, rules), _most_lines(scenario)
    stock, pool = scenario.stock, scenario.order_pool
    starts = stock.starts if stock else np.arange(scenario.pods + 1) * scenario.skus_per_pod
    needs_trips = rules.order_rule in ("nearby", "policy") or rules.pod_rule == "policy"
    sim = Sim(
        roads=roads,
        traffic=new_traffic(roads, step_time, scenario.robots if rules.avoids_conflicts else 0),
        stock_starts=starts,
        pool_starts=pool.starts if pool else 0,
        pool_skus=pool.skus if pool else 0,
        pool_releases=np.array(scenario.releases),
        given_pods=np.array(scenario.robot_pods),
        popularity=_popularity(scenario),
        reachable=scenario.skus,
        deck=scenario.skus,
        last_holder=scenario.skus,
        is_ordered=scenario.skus,
        stock=stock.skus if stock else int(starts[-1]),
        offers=int(starts[-1]) + 1,
        offer_pods=int(starts[-1]) + 1,
        holders=int(starts[-1]),
        skus=scenario.skus,
        sku_trips=(scenario.skus if needs_trips else 0, scenario.stations),
        orders=scenario.orders,
        lines=lines,
        tasks=lines,
        open_tasks=lines,
        pods=scenario.pods,
        stations=scenario.stations,
        robots=scenario.robots,
        event_times=scenario.robots,
        rows=rows,
        track=track_rows,
        workspace=(4, scenario.robots + rows + LANES),
    )
    _set_parameters(sim, scenario, rules)
    return sim


def instance_of(sim: Sim, scenario: Scenario) -> Instance:
    """The instance that the simulation has drawn."""
    orders, names = sim.orders, scenario.order_names
    skus = sim.lines["sku"][: sim.manager.lines]
    return Instance(
        floor=scenario.floor,
        stock=[part.tolist() for part in np.split(sim.stock, sim.stock_starts[1:-1])],
        orders=[part.tolist() for part in np.split(skus, orders["first_line"][1:])],
        robot_pods=sim.robots["start_pod"].tolist(),
        releases=orders["release"].tolist(),
        constants=scenario.constants,
        sku_names=scenario.sku_names,
        order_names=[names[source] for source in orders["source"]] if names else (),
    )


def _check_room(scenario: Scenario) -> None:
    if scenario.robots >= scenario.pods:
        raise InputError(
            f"the floor is too crowded for conflict-free routing: each of {scenario.robots} robots "
            f"parks under a pod of its own and one more is needed to step aside, but there are "
            f"{scenario.pods} pods. Lower robots to {scenario.pods - 1}, or enlarge the floor"
        )
    if len(set(scenario.robot_pods)) < len(scenario.robot_pods):
        raise InputError("two robots start under one pod: conflict-free routing needs one each")


def _most_lines(scenario: Scenario) -> int:
    if scenario.order_pool is None:
        return scenario.recipe.lines or scenario.orders * scenario.max_lines
    return int(np.sort(np.diff(scenario.order_pool.starts))[-scenario.orders :].sum())


def _popularity(scenario: Scenario) -> np.ndarray:
    skew = scenario.recipe.sku_skew
    weights = np.arange(1.0, scenario.skus + 1 if skew else 1) ** -skew
    return np.cumsum(weights) / (weights.sum() or 1)


def _set_parameters(sim: Sim, scenario: Scenario, rules: Rules) -> None:
    model, constants, recipe = sim.model, scenario.constants, scenario.recipe
    model.step_time = sim.traffic.router.step_time
    model.cell_size = constants.cell_size
    model.lift_time = constants.lift_time
    model.pick_time = constants.pick_time
    model.pick_time_cv = constants.pick_time_cv
    model.cost_per_second = scenario.stations * constants.wage_per_hour / 3600
    model.cost_per_cell = constants.cell_size * constants.cost_per_km / 1000
    model.order_capacity = constants.order_capacity
    model.buffer = constants.buffer
    model.dispatch_period = rules.dispatch_period if rules.dispatch_period > 1e-6 else 0.0
    model.order_rule = ORDER_RULES.index(rules.order_rule)
    model.shortlist = rules.shortlist
    model.policy_picks_pods = rules.pod_rule == "policy"
    model.conflict_free = rules.avoids_conflicts
    sim.generator.lines = recipe.lines or 0
    sim.generator.max_lines = scenario.max_lines
    sim.generator.further_line = 1 - 1 / recipe.mean_lines
    sim.generator.order_gap = 3600 / recipe.order_rate if recipe.order_rate else 0.0
    sim.generator.draws_stock = scenario.stock is None
