"""An estimate of an episode's whole cost, by which a search ranks unfinished episodes.

It reads the hidden draws, so a fair search calls it only on futures that it has drawn itself.
"""

import math

from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.env.cost_to_come import (
    EMPTY_SHARE,
    bundle_cells,
    crossing_time,
    with_charging,
    work_to_come,
)
from rmfs_gym.sim.codes import (
    BY_POLICY,
    FINISHED,
    NONE,
)
from rmfs_gym.sim.cost import DISTANCE, LATENESS, ROBOTS, WAGES, WAITING, cost_so_far, is_all_picked
from rmfs_gym.sim.motion.times import round_trip
from rmfs_gym.sim.state import Sim


@optional_part
def estimate_cost(sim: Sim) -> float:
    """The time to come is that which robots, pickers or arrivals need, whichever is longest."""
    if sim.manager.decision == FINISHED:
        return cost_so_far(sim)
    cells, robot_seconds = work_to_come(sim)
    model, further = sim.model, _onward_cells(sim) + bundle_cells(sim)
    cells += further
    robot_seconds = with_charging(sim, robot_seconds + further * model.step_time)
    picking = (sim.future.lines - sim.manager.lines_picked) * model.pick_time / model.pickers
    work = max(robot_seconds / len(sim.robots), picking)
    seconds = max(work, until_last_release(sim))
    wages = 0.0 if is_all_picked(sim) else seconds * (sim.prices[WAGES] + sim.prices[ROBOTS])
    return cost_so_far(sim) + cells * sim.prices[DISTANCE] + wages + _delay_cost(sim, work)


@kernel
def _delay_cost(sim: Sim, work: float) -> float:
    """The waiting and lateness to come, if `work` seconds serve the orders one after the other.

    So time that is lost now makes all in the queue later. A policy that chooses orders keeps no
    such sequence, and is left to the critic.
    """
    manager, leg = sim.manager, crossing_time(sim)
    if sim.model.order_rule == BY_POLICY or not (sim.prices[LATENESS] or sim.prices[WAITING]):
        return 0.0
    per_line = work / max(sim.future.lines - manager.lines_picked, 1)
    time, cost = manager.now, 0.0
    # Releases that a full backlog holds back are not known yet.
    known = len(sim.orders) if sim.model.backlog >= len(sim.orders) else manager.released
    for index in range(known):
        drawn, order = sim.drawn_orders[index], sim.orders[index]
        is_released = index < manager.released
        if is_released and not order.unpicked:
            continue
        since = manager.now if is_released else drawn.release
        due = order.due if is_released else drawn.release + drawn.due_in
        time = max(time, since) + per_line * (order.unpicked if is_released else drawn.lines)
        over = time + leg / 2 - due
        late = max(over, 0.0) + leg / 2 * math.log1p(math.exp(-2 * abs(over) / leg))
        cost += (late - max(manager.now - due, 0.0)) * sim.prices[LATENESS]
        cost += (time - since) * sim.prices[WAITING]
    return cost


@kernel
def _onward_cells(sim: Sim) -> float:
    """Corrects `work_to_come`: a pod that two stations want makes one trip, and a leg between."""
    cells, empty = 0.0, EMPTY_SHARE * sim.roads.floor.span
    for index in sim.open_tasks[: sim.manager.open_tasks]:
        task = sim.tasks[index]
        pod, trip = sim.pods[task.pod], round_trip(sim, task.pod, task.station) + empty
        other = task.next_of_pod if pod.first_task == index else pod.first_task
        is_under_way = pod.carrier != NONE and sim.robots[pod.carrier].task != NONE
        goes_on = other != NONE and (is_under_way or pod.first_task != index)
        if sim.model.station_to_station and goes_on:
            cells += sim.roads.between_stations[sim.tasks[other].station, task.station]
        else:
            cells += trip
        if pod.carrier == NONE:
            cells -= trip
    return cells


@kernel
def until_last_release(sim: Sim) -> float:
    """And one crossing more, to serve that order."""
    seconds = sim.drawn_orders[len(sim.orders) - 1].release - sim.manager.now
    return seconds + crossing_time(sim) if seconds > 0 else 0.0
