"""The Pod Agent (section 4.1.4): which pod serves a line, and where a pod goes next."""

import math

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.cost import is_all_picked
from rmfs_gym.sim.motion.times import pod_bid, time_between
from rmfs_gym.sim.state import Known, Sim
from rmfs_gym.sim.stock.holdings import holders_of, offers_of, units_on_offer
from rmfs_gym.sim.tasks import new_stamp, open_task

# Up to this many lines, looking through their SKUs' pods touches less memory than a tally does.
FEW_LINES = 8


@kernel
def choose_pods(sim: Sim, station: int) -> None:
    """Auction the station's lines that have no task, oldest first, unless the policy chooses."""
    while not sim.model.policy_picks_pods and sim.stations[station].first_line != NONE:
        line = sim.lines[sim.stations[station].first_line]
        stamp = _tally_wanted(sim, station) if _has_many(sim, line.next) else 0
        winner, lowest = NONE, math.inf
        for pod in holders_of(sim, line.sku):
            lines = _wanted_lines(sim, pod, stamp) if stamp else 1 + _lines_on(sim, pod, line.next)
            served = float(lines)
            if sim.model.bundle_size:  # the oldest line counts by the share that the pod has left
                served += units_on_offer(sim, pod, line.sku, line.units) / line.units - 1
            bid = pod_bid(sim, pod, station, served)
            if bid < lowest:
                winner, lowest = pod, bid
        open_task(sim, winner, station)


@kernel
def onward_task(sim: Sim, pod: int, here: int) -> int:
    """The task at the nearest station with a free place that wants this pod, or NONE."""
    if not sim.model.station_to_station or is_all_picked(sim):
        return NONE
    best, nearest = NONE, math.inf
    if sim.model.policy_picks_pods:
        for station in range(sim.model.pickers):
            is_better = time_between(sim, here, station) < nearest and has_place(sim, station)
            if is_better and _wanted_lines(sim, pod, _tally_wanted(sim, station)):
                best, nearest = station, time_between(sim, here, station)
    if best != NONE:
        return open_task(sim, pod, best)
    index = sim.pods[pod].first_task
    while index != NONE:
        station = sim.tasks[index].station
        if time_between(sim, here, station) <= nearest and has_place(sim, station):
            best, nearest = index, time_between(sim, here, station)
        index = sim.tasks[index].next_of_pod
    return best


@kernel
def has_place(sim: Known, station: int) -> bool:
    return sim.stations[station].places_held < sim.stations[station].places


@kernel
def wants_robot(sim: Known, station: int) -> bool:
    """Whether it has a line without a task, and a place for one more robot."""
    return sim.stations[station].first_line != NONE and has_place(sim, station)


@kernel
def _has_many(sim: Sim, line: int) -> bool:
    for _ in range(FEW_LINES):
        line = NONE if line == NONE else sim.lines[line].next
    return line != NONE


@kernel
def _lines_on(sim: Sim, pod: int, line: int) -> int:
    """How many lines from `line` on the pod could serve."""
    lines = 0
    while line != NONE:
        for holder in holders_of(sim, sim.lines[line].sku):
            lines += holder == pod
        line = sim.lines[line].next
    return lines


@kernel
def _tally_wanted(sim: Sim, station: int) -> int:
    """Count the station's lines without a task by SKU, under the stamp that is returned."""
    stamp = new_stamp(sim)
    line = sim.stations[station].first_line
    while line != NONE:
        sku = sim.skus[sim.lines[line].sku]
        sku.wanted = sku.wanted + 1 if sku.mark == stamp else 1
        sku.mark = stamp
        line = sim.lines[line].next
    return stamp


@kernel
def _wanted_lines(sim: Sim, pod: int, stamp: int) -> int:
    lines = 0
    for sku in offers_of(sim, pod):
        lines += sim.skus[sku].wanted * (sim.skus[sku].mark == stamp)
    return lines
