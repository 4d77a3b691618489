"""A rough estimate of the cost to come: the potential that `ShapedReward` shapes with."""

from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.sim.codes import (
    AWAITING_CHARGER,
    CHARGING,
    FETCHING,
    FINISHED,
    IDLE,
    NONE,
    SEEKING_CHARGER,
)
from rmfs_gym.sim.cost import DISTANCE, LATENESS, ROBOTS, WAGES, is_all_picked
from rmfs_gym.sim.motion.times import round_trip
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.stock.holdings import holders_of
from rmfs_gym.sim.upkeep.batteries import charge_duration

# The share of lines without a task that will need a trip of their own.
OWN_TRIP_SHARE = 0.7
# The empty drive to a task's pod, as a share of the floor's span.
EMPTY_SHARE = 0.12
# The driving that a waiting bundle will cause, in crossings of the floor.
BUNDLE_SPANS = 0.4
# The crossings of the floor that an order will still wait: for stock, for a station, for a robot.
SHORT_WAIT, BACKLOG_WAIT, STARTED_WAIT = 10.0, 5.0, 2.0
# The trips to replenish and to charge that each line will cause, likewise in crossings.
LINE_SPANS = 0.17
# The share of a battery's missing charge that counts: some is never made up for.
CHARGE_SHARE = 0.75
# Stock and charge count less and less over each robot's last so many lines.
UPKEEP_HORIZON = 30.0
REPRICED_ORDERS = 256


@optional_part
def cost_to_come(sim: Sim) -> float:
    """Travel and wages. With due times, also what pays late: lateness, stock and charge."""
    cost = travel_to_come(sim)
    if sim.model.has_due_times and not is_all_picked(sim):
        cost += _lateness_to_come(sim) + _upkeep_to_come(sim)
    return cost


@kernel
def backlog_cost(sim: Sim) -> float:
    """What the orders that wait will cost in lateness, and in driving since their stock moved."""
    return _lateness_to_come(sim) + _moved_cells(sim) * sim.prices[DISTANCE]  # type: ignore[no-any-return]


@optional_part
def travel_to_come(sim: Sim) -> float:
    cells, seconds = work_to_come(sim)
    seconds /= len(sim.robots)
    if sim.manager.released < len(sim.orders):  # wages run until the last order has come
        seconds = max(seconds, sim.drawn_orders[len(sim.orders) - 1].release - sim.manager.now)
    return cells * sim.prices[DISTANCE] + seconds * (sim.prices[WAGES] + sim.prices[ROBOTS])


@optional_part
def _lateness_to_come(sim: Sim) -> float:
    """Each step of an order towards its robot shortens the wait that it still has before it."""
    manager, crossing, seconds = sim.manager, crossing_time(sim), 0.0
    for order in sim.orders[: manager.released]:
        if order.station == NONE:
            wait = SHORT_WAIT if order.short else BACKLOG_WAIT
            seconds += _late_seconds(order.due - manager.now, wait * crossing)
        elif order.unsent:
            seconds += _late_seconds(order.due - manager.now, STARTED_WAIT * crossing)
    for drawn in sim.drawn_orders[manager.released : len(sim.orders)]:
        seconds += _late_seconds(drawn.due_in, BACKLOG_WAIT * crossing)
    return seconds * sim.prices[LATENESS]  # type: ignore[no-any-return]


@kernel
def _late_seconds(slack: float, wait: float) -> float:
    """About what an exponential wait of that mean adds to an order's lateness.

    It grows on past the due time, since an order that was passed over is likely to be so again.
    """
    return wait - slack if slack <= 0 else wait / (1 + slack / (2 * wait)) ** 2


@optional_part
def _upkeep_to_come(sim: Sim) -> float:
    """Without it, replenishing and charging would seem a loss."""
    model, robots, span = sim.model, len(sim.robots), sim.roads.floor.span
    lines = sim.future.lines - sim.manager.assigned_lines
    for order in sim.orders[: sim.manager.released]:
        if order.station != NONE:
            lines += order.unsent
    share = min(lines / robots / UPKEEP_HORIZON, 1.0)
    cells = share * bundle_cells(sim) + lines * LINE_SPANS * span + _moved_cells(sim)
    seconds = cells * model.step_time + share * CHARGE_SHARE * with_charging(sim, 0.0)
    wage = sim.prices[WAGES] + sim.prices[ROBOTS]
    return cells * sim.prices[DISTANCE] + seconds / robots * wage  # type: ignore[no-any-return]


@kernel
def _moved_cells(sim: Sim) -> float:
    """`work_to_come` prices an order once. Since then, the stock for the backlog may have moved."""
    cells, index = 0.0, sim.manager.first_backlog
    for _ in range(min(sim.manager.backlog_orders, REPRICED_ORDERS)):
        cells += _order_cells(sim, index) - sim.drawn_orders[index].cells
        index = sim.orders[index].next
    return cells


@kernel
def bundle_cells(sim: Sim) -> float:
    """The driving for the bundles that no task has room for."""
    bundles = 0
    for station in range(sim.model.pickers, len(sim.stations)):
        bundles += sim.stations[station].unclaimed
    return bundles * BUNDLE_SPANS * sim.roads.floor.span


@kernel
def with_charging(sim: Sim, seconds: float) -> float:
    """Robots' seconds, plus those that would fill the batteries of all that are at work."""
    if sim.model.battery_time:
        for index in range(len(sim.robots)):
            if sim.robots[index].phase not in (AWAITING_CHARGER, SEEKING_CHARGER, CHARGING):
                seconds += charge_duration(sim, index)
    return seconds


@kernel
def crossing_time(sim: Sim) -> float:
    return sim.roads.floor.span * sim.model.step_time


@kernel
def work_to_come(sim: Sim) -> tuple[float, float]:
    """Cells to drive, and robots' seconds."""
    if sim.manager.decision == FINISHED:
        return 0.0, 0.0
    model = sim.model
    cells, lines = _unstarted_work(sim)
    seconds = cells * model.step_time + lines * model.pick_time
    for robot in range(len(sim.robots)):
        if sim.robots[robot].phase != IDLE:
            cells += _cells_not_charged(sim, robot)
            seconds += max(sim.robots[robot].free_at - sim.manager.now, 0.0)
    return cells, seconds


@kernel
def _unstarted_work(sim: Sim) -> tuple[float, int]:
    manager, pickers = sim.manager, sim.model.pickers
    cells, lines = 0.0, sim.future.lines - manager.assigned_lines
    for place in range(manager.open_tasks):
        task = sim.tasks[sim.open_tasks[place]]
        # A pod that has a robot already will go straight on, which its `free_at` includes.
        if sim.pods[task.pod].carrier == NONE:
            cells += round_trip(sim, task.pod, task.station) + EMPTY_SHARE * sim.roads.floor.span
            lines += task.lines
    for station in range(pickers):
        line = sim.stations[station].first_line
        while line != NONE:
            cells += _usual_work(sim, sim.lines[line].sku, station, station + 1)
            lines, line = lines + 1, sim.lines[line].next
    oldest = manager.first_backlog if manager.backlog_orders else manager.released
    oldest = min(oldest, sim.store.oldest_short) if sim.model.bundle_size else oldest
    for index in range(oldest, len(sim.orders)):
        order = sim.drawn_orders[index]
        if index >= manager.released or sim.orders[index].station == NONE:
            if not order.cells:
                order.cells = _order_cells(sim, index)
            cells += order.cells
    return cells, lines


@kernel
def _order_cells(sim: Sim, index: int) -> float:
    order, cells = sim.drawn_orders[index], 0.0
    for line in range(order.first_line, order.first_line + order.lines):
        sku = sim.drawn_lines[line].sku
        if len(sim.rides):  # a rule keeps these trips anyway, and they are three times as quick
            cells += _with_empty_drive(sim, sim.rides[sku].usual_trip)
        else:
            cells += _usual_work(sim, sku, 0, sim.model.pickers)
    return cells


@kernel
def _usual_work(sim: Sim, sku: int, first: int, end: int) -> float:
    """By the SKU's shortest round trip, at an average one of these stations."""
    total = 0
    for station in range(first, end):
        shortest = 2 * sim.roads.floor.span
        for pod in holders_of(sim, sku):
            shortest = min(shortest, round_trip(sim, pod, station))
        total += shortest
    return _with_empty_drive(sim, total / (end - first))


@kernel
def _with_empty_drive(sim: Sim, trip: float) -> float:
    return OWN_TRIP_SHARE * (trip + EMPTY_SHARE * sim.roads.floor.span)


@kernel
def _cells_not_charged(sim: Sim, index: int) -> int:
    robot = sim.robots[index]
    if robot.task == NONE:
        return 0
    station = sim.tasks[robot.task].station
    if robot.phase == FETCHING:
        return round_trip(sim, robot.pod, station)
    lane = sim.roads.lane_lengths[station] if robot.station != station else 0
    return sim.roads.from_station[robot.place, station] + lane
