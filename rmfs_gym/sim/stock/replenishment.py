"""Bundles wait at replenishment stations, first in, first out, for pods with room."""

import math

from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.cost import is_all_picked
from rmfs_gym.sim.motion.times import pod_bid
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.stock.holdings import put_units
from rmfs_gym.sim.stock.storage import least_way
from rmfs_gym.sim.tasks import new_task


@kernel
def deliver_bundle(sim: Sim, sku: int, units: int) -> None:
    """It arrives at once, at the station where the fewest wait."""
    station = sim.stations[sim.model.pickers]
    for other in range(sim.model.pickers + 1, len(sim.stations)):
        if sim.stations[other].open_lines < station.open_lines:
            station = sim.stations[other]
    index = sim.store.bundles
    sim.store.bundles += 1
    bundle = sim.bundles[index]
    bundle.sku, bundle.units, bundle.next, bundle.end = sku, units, NONE, math.inf
    if station.first_bundle == NONE:
        station.first_bundle = index
    else:
        sim.bundles[station.last_bundle].next = index
    station.last_bundle = index
    station.open_lines += 1
    station.unclaimed += 1


@optional_part
def request_pods(sim: Sim, index: int) -> None:
    """Waiting bundles join the station's tasks that have room. Others get new tasks, up to as
    many as the station has places."""
    station = sim.stations[index]
    tasks, task = 0, station.first_task
    while station.unclaimed and not is_all_picked(sim):
        if task == NONE:
            pod = _roomiest_pod(sim, index) if tasks < station.places else NONE
            if pod == NONE:
                return
            sim.pods[pod].refill = new_task(sim, pod, index)
            _claim_bundles(sim, sim.pods[pod].refill)
        else:
            _claim_bundles(sim, task)
            task = sim.tasks[task].next_of_station
        tasks += 1


@optional_part
def put_bundle(sim: Sim, index: int) -> int:
    """The first bundle of the task's station is in the pod. Returns its SKU."""
    task = sim.tasks[index]
    station = sim.stations[task.station]
    bundle = sim.bundles[station.first_bundle]
    station.first_bundle = bundle.next
    bundle.task, bundle.end = index, sim.manager.now
    supply = sim.supplies[bundle.sku]
    supply.on_order -= bundle.units
    supply.free += bundle.units
    sim.store.room += 1  # which was kept for it
    sim.store.bundles_put += 1
    put_units(sim, task.pod, bundle.sku, bundle.units)
    return bundle.sku


@kernel
def _claim_bundles(sim: Sim, index: int) -> None:
    task = sim.tasks[index]
    station = sim.stations[task.station]
    bundles = min(sim.pods[task.pod].room - task.lines, station.unclaimed)
    station.unclaimed -= bundles
    task.lines += bundles
    if task.robot != NONE:
        station.inbound_lines += bundles
        sim.robots[task.robot].free_at += bundles * sim.model.put_time
    if bundles:
        sim.manager.table_is_stale = True
        sim.manager.changes += 1


@kernel
def _roomiest_pod(sim: Sim, station: int) -> int:
    """Eq. 3, with a pod's free compartments in place of the lines that it serves."""
    winner, lowest = NONE, math.inf
    for index in range(len(sim.pods)):
        pod = sim.pods[index]
        could_win = pod.room > 0 and 2 * least_way(sim, pod.place, station) < lowest * pod.room
        if could_win and pod.refill == NONE:
            bid = pod_bid(sim, index, station, float(pod.room))
            if bid < lowest:
                winner, lowest = index, bid
    return winner
