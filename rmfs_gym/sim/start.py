"""Puts every agent into its starting state, and indexes the stock that orders want."""

import math

from rmfs_gym.compiled.compiler import entry, kernel, large_entry
from rmfs_gym.sim.agents.pod import round_trip
from rmfs_gym.sim.instances.generator import draw_instance
from rmfs_gym.sim.motion.travel import log_position
from rmfs_gym.sim.routing.reservations import clear, reserve
from rmfs_gym.sim.routing.roads import NONE
from rmfs_gym.sim.state import IDLE, NOT_STARTED, Sim
from rmfs_gym.sim.tasks import holders_of
from rmfs_gym.warehouse.floors.network import UNREACHABLE


@large_entry
def start_episode(sim: Sim, seed: int) -> None:
    draw_instance(sim, seed)
    rewind(sim)


@entry
def rewind(sim: Sim) -> None:
    """Go back to time 0 of the instance that is loaded."""
    _reset_manager(sim)
    _index_stock(sim)
    if len(sim.sku_trips):
        _measure_sku_trips(sim)
    for index in range(len(sim.orders)):
        order = sim.orders[index]
        order.unsent = order.unpicked = order.lines
        order.station = NONE
    for line in range(sim.manager.lines):
        sim.lines[line].task = NONE
    _reset_stations(sim)
    _reset_robots(sim)


@kernel
def _reset_manager(sim: Sim) -> None:
    manager = sim.manager
    manager.now = manager.makespan = manager.cost_charged = 0.0
    manager.cells_driven = manager.lines_picked = manager.tasks = manager.open_tasks = 0
    manager.released = manager.assigned_lines = manager.backlog_orders = manager.backlog_lines = 0
    manager.rows = manager.legal_rows = manager.changes = manager.track_rows = 0
    manager.first_backlog = manager.last_backlog = NONE
    manager.decision, manager.table_is_stale = NOT_STARTED, True
    manager.idle_robots = len(sim.robots)
    manager.free_slots = len(sim.stations) * sim.model.order_capacity


@kernel
def _index_stock(sim: Sim) -> None:
    offers, is_ordered = sim.offers, sim.is_ordered
    for sku in range(len(is_ordered)):
        is_ordered[sku] = 0
    for line in range(sim.manager.lines):
        sku = sim.lines[line].sku
        is_ordered[sku] = 1
        sim.skus[sku].first_demand, sim.skus[sku].wanted, sim.skus[sku].end_holder = NONE, 0, NONE
    count = 0
    for index in range(len(sim.pods)):
        pod = sim.pods[index]
        pod.first_offer = count
        for place in range(sim.stock_starts[index], sim.stock_starts[index + 1]):
            # Written either way and kept if ordered: a branch here would be unpredictable.
            offers[count], sim.offer_pods[count] = sim.stock[place], index
            count += is_ordered[sim.stock[place]] != 0
        pod.end_offer = count
        pod.first_task = pod.carrier = pod.parked = pod.row = NONE
        pod.backlog_lines = pod.backlog_orders = 0
    _index_holders(sim, count)


@kernel
def _index_holders(sim: Sim, offers: int) -> None:
    """A counting sort of the offers by SKU."""
    for offer in range(offers):
        sim.skus[sim.offers[offer]].wanted += 1
    start = 0
    for line in range(sim.manager.lines):
        sku = sim.skus[sim.lines[line].sku]
        if sku.end_holder == NONE:
            sku.first_holder = sku.end_holder = start
            start += sku.wanted
    for offer in range(offers):
        sku = sim.skus[sim.offers[offer]]
        sim.holders[sku.end_holder] = sim.offer_pods[offer]
        sku.end_holder += 1


@kernel
def _measure_sku_trips(sim: Sim) -> None:
    stations = len(sim.stations)
    for sku in range(len(sim.skus)):
        if not sim.is_ordered[sku]:
            continue
        total = 0.0
        for station in range(stations):
            shortest = UNREACHABLE
            for pod in holders_of(sim, sku):
                shortest = min(shortest, round_trip(sim, pod, station))
            sim.sku_trips[sku, station] = shortest
            total += shortest
        sim.skus[sku].usual_trip = total / stations


@kernel
def _reset_stations(sim: Sim) -> None:
    for index in range(len(sim.stations)):
        station = sim.stations[index]
        station.tail_time = 0.0
        station.orders = station.assigned_lines = station.open_lines = station.inbound_lines = 0
        station.places = min(sim.model.buffer, sim.roads.lane_lengths[index]) + 1
        station.places_held = station.queue_length = 0
        station.first_task = station.first_line = station.last_line = NONE
        station.first_robot = station.last_robot = NONE


@kernel
def _reset_robots(sim: Sim) -> None:
    clear(sim.traffic)
    for index in range(len(sim.robots)):
        robot = sim.robots[index]
        robot.phase, robot.pod = IDLE, robot.start_pod
        robot.cell = sim.roads.pod_cells[robot.pod]
        robot.free_at = robot.ready_at = robot.still_at = 0.0
        robot.task = robot.station = robot.behind = robot.declined = NONE
        sim.event_times[index] = math.inf
        log_position(sim, index, 0.0, robot.cell, NONE)
        if sim.model.conflict_free:
            sim.pods[robot.pod].parked = index
            reserve(sim.traffic, robot.cell, 0.0, math.inf, NONE, 0.0)
