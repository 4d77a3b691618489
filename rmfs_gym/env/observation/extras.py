"""Writes what a policy sees of due times, stock, storage, motion and upkeep."""

from rmfs_gym.compiled.bundle import Array, Record
from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.env.observation.arrays import Table, Vector
from rmfs_gym.env.observation.features import ContextExtra, RobotExtra, TaskExtra
from rmfs_gym.env.observation.units import as_count, as_distance, as_time, plain_numbers
from rmfs_gym.sim.codes import (
    AWAITING_CHARGER,
    BROKEN,
    CHARGE_ROW,
    CHARGING,
    CHOOSE_IDLE,
    CHOOSE_PLACE,
    CHOOSE_TASK,
    NONE,
    ORDER_ROW,
    PLACE_ROW,
    REPLENISH_ROW,
    SEEKING_CHARGER,
)
from rmfs_gym.sim.decisions.rows import slack_of
from rmfs_gym.sim.figures import stock_level
from rmfs_gym.sim.motion.times import empty_time, time_from_station, time_to_station
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.stock.storage import demand_of
from rmfs_gym.sim.upkeep.batteries import charge_duration

# A pod's demand is set against that if each SKU lay on this many pods.
USUAL_HOLDERS = 2

Task, Robot, Context = map(plain_numbers, (TaskExtra, RobotExtra, ContextExtra))


@optional_part
def observe_extras(sim: Sim, tasks: Table, robots: Table, context: Vector) -> None:
    """Fill the three arrays, which hold zeros."""
    for place in range(sim.manager.rows):
        row, out = sim.rows[place], tasks[place]
        out[Task.REPLENISH], out[Task.CHARGE] = row.kind == REPLENISH_ROW, row.kind == CHARGE_ROW
        _describe_work(sim, row, out)
        if row.kind != ORDER_ROW:
            _describe_way(sim, row, out)
    for index in range(len(sim.robots)):
        phase, out = sim.robots[index].phase, robots[index]
        out[Robot.BATTERY] = _battery(sim, index)
        out[Robot.CHARGING] = phase in (AWAITING_CHARGER, SEEKING_CHARGER, CHARGING)
        out[Robot.BROKEN] = phase == BROKEN
    _describe_context(sim, context)


@kernel
def _battery(sim: Sim, index: int) -> float:
    full = sim.model.battery_time
    return max(sim.robots[index].battery, 0.0) / full if full else 1.0


@kernel
def _describe_work(sim: Sim, row: Record, out: Array) -> None:
    model, pick_time = sim.model, sim.pick_times[max(row.station, 0)]
    out[Task.SLACK], out[Task.RUSH] = slack_of(sim, row.due), as_count(row.rushed)
    work = row.lines * pick_time + (row.units - row.lines) * model.unit_time
    if row.kind == REPLENISH_ROW:
        work = row.lines * model.put_time
    elif row.kind == CHARGE_ROW:
        work = charge_duration(sim, sim.manager.asked)
    out[Task.WORK] = as_time(sim, work)


@kernel
def _describe_way(sim: Sim, row: Record, out: Array) -> None:
    manager = sim.manager
    out[Task.REMOTENESS] = sim.roads.remoteness[row.place]
    if row.kind != PLACE_ROW:
        out[Task.EMPTY_TIME] = as_time(
            sim, empty_time(sim, sim.robots[manager.asked].place, row.place)
        )
    if row.station == NONE:
        return
    out[Task.TO_STATION_TIME] = as_time(sim, time_to_station(sim, row.place, row.station))
    out[Task.FROM_STATION_TIME] = as_time(sim, time_from_station(sim, row.place, row.station))
    if sim.model.bundle_size:
        out[Task.POD_ROOM] = sim.pods[row.pod].room / sim.stock_starts[1]
    usual = USUAL_HOLDERS * manager.released_lines / len(sim.pods)
    demand = demand_of(sim, row.pod)
    out[Task.POD_DEMAND] = demand / (demand + usual) if demand else 0.0
    if row.kind == PLACE_ROW and row.next_station != NONE:
        out[Task.NEXT_USE] = as_distance(sim, sim.roads.to_station[row.place, row.next_station])


@kernel
def _describe_context(sim: Sim, out: Array) -> None:
    manager, chargers = sim.manager, sim.roads.chargers
    waiting = manager.released - manager.started
    replenishers = max(len(sim.stations) - sim.model.pickers, 1)
    out[Context.STORAGE_DECISION] = manager.decision == CHOOSE_PLACE
    out[Context.LATE] = manager.late_orders / max(manager.released - manager.finished, 1)
    out[Context.SHORT] = (waiting - manager.backlog_orders) / max(waiting, 1)
    out[Context.BUNDLES] = as_count((sim.store.bundles - sim.store.bundles_put) / replenishers)
    out[Context.STOCK_LEVEL] = stock_level(sim)
    has_robot = manager.decision in (CHOOSE_TASK, CHOOSE_PLACE, CHOOSE_IDLE)
    out[Context.BATTERY] = _battery(sim, manager.asked) if has_robot else 0.0
    free = 0
    for place in chargers:
        free += sim.places[place].holder == NONE
    out[Context.FREE_CHARGERS] = free / max(len(chargers), 1)
