"""Puts every agent into its starting state."""

import math

from rmfs_gym.compiled.compiler import kernel, part
from rmfs_gym.compiled.records import zero
from rmfs_gym.sim.codes import IDLE, NONE, NOT_STARTED
from rmfs_gym.sim.day.turns import begin_day
from rmfs_gym.sim.decisions.waits import forget_waits
from rmfs_gym.sim.instances.generator import draw_instance
from rmfs_gym.sim.motion.trajectories import log_position
from rmfs_gym.sim.routing.reservations import clear, reserve
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.stock.backlog import index_demands
from rmfs_gym.sim.stock.holdings import index_endless_stock
from rmfs_gym.sim.stock.supply import fill_pods
from rmfs_gym.sim.upkeep.failures import draw_work_left


@part
def start_episode(sim: Sim, seed: int) -> None:
    draw_instance(sim, seed)
    rewind(sim)


@part
def rewind(sim: Sim) -> None:
    """Go back to time 0 of the instance that is loaded."""
    _reset_manager(sim)
    _reset_pods(sim)
    if sim.model.bundle_size:
        fill_pods(sim)
    else:
        index_endless_stock(sim)
    index_demands(sim)
    _reset_stations(sim)
    _reset_robots(sim)
    begin_day(sim)


@kernel
def _reset_manager(sim: Sim) -> None:
    manager, stamp = sim.manager, sim.manager.stamp
    zero(manager)
    zero(sim.store)
    manager.stamp = stamp
    manager.first_backlog = manager.last_backlog = manager.storing = NONE
    manager.decision, manager.table_is_stale = NOT_STARTED, True
    manager.idle_robots = len(sim.robots)
    manager.free_slots = sim.model.pickers * sim.model.order_capacity
    for event in range(len(sim.event_times)):
        sim.event_times[event] = math.inf


@kernel
def _reset_pods(sim: Sim) -> None:
    for index in range(len(sim.places)):
        sim.places[index].holder = sim.places[index].parked = NONE
    for index in range(len(sim.pods)):
        pod = sim.pods[index]
        pod.place = sim.roads.homes[index]
        pod.first_task = pod.carrier = pod.row = pod.refill = NONE
        pod.backlog_lines = pod.backlog_orders = 0
        sim.places[pod.place].holder = index
    for place in sim.roads.vacancies:
        sim.free_places[sim.manager.free_places] = place
        sim.manager.free_places += 1


@kernel
def _reset_stations(sim: Sim) -> None:
    for index in range(len(sim.stations)):
        station = sim.stations[index]
        zero(station)
        station.places = min(sim.model.buffer, sim.roads.lane_lengths[index]) + 1
        station.first_task = station.first_line = station.last_line = station.packing = NONE
        station.first_robot = station.last_robot = station.first_bundle = NONE
        for slot in range(sim.lane_clear_at.shape[1]):
            sim.lane_clear_at[index, slot] = 0.0


@kernel
def _reset_robots(sim: Sim) -> None:
    clear(sim.traffic)
    for index in range(len(sim.robots)):
        robot = sim.robots[index]
        zero(robot)
        robot.phase, robot.place = IDLE, sim.pods[sim.start_pods[index]].place
        robot.cell, robot.battery = sim.roads.place_cells[robot.place], sim.model.battery_time
        robot.pod = robot.load = robot.task = robot.station = robot.behind = robot.declined = NONE
        sim.wear[index].failures = 0
        draw_work_left(sim, index)
        forget_waits(sim, index)
        log_position(sim, index, 0.0, robot.cell)
        if sim.model.conflict_free:
            sim.places[robot.place].parked = index
            reserve(sim.traffic, robot.cell, 0.0, math.inf, NONE, 0.0)
