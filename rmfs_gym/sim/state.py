"""The state of one simulation, in two halves: what a dispatcher may know, and the rest."""

from numpy import bool_, float64, int32, int64, uint8, uint16

from rmfs_gym.compiled.bundle import Array, Bundle, Record, field, record
from rmfs_gym.sim import records
from rmfs_gym.sim.heap import HEAP_ITEM
from rmfs_gym.sim.instances.random import RANDOM
from rmfs_gym.sim.routing.roads import Roads
from rmfs_gym.sim.routing.traffic import Traffic

GENERATOR = record(
    further_line=float64,  # the chance that an order goes on after any line
    order_gap=float64,  # mean seconds between Poisson releases; 0 for none
    due_in=float64,
    rush_due_in=float64,
    rush_share=float64,
    mean_quantity=float64,
    initial_units=int64,  # in a drawn compartment
    lines=int32,  # 0 leaves the total to chance
    max_lines=int32,
    skus_per_pod=int32,
    left_empty=int32,  # drawn compartments
    draws_stock=bool_,
    consecutive=bool_,
    follows_rates=bool_,
    has_demand=bool_,  # Python has drawn the orders
)
FUTURE = record(
    seed=int64,
    failure_key=int64,
    storage_key=int64,
    fork_seed=int64,  # of the latest redraw
    forks=int32,  # redraws so far
    lines=int32,
)
DRAWN_ORDER = record(
    release=float64,
    due_in=float64,
    cells=float64,  # an estimate that `cost_to_come` makes once; 0 before
    source=int32,  # its place in the pool that it was drawn from
    first_line=int32,
    lines=int32,
)
DRAWN_LINE = record(duration=float64, sku=int32, units=int32)
WEAR = record(work_left=float64, failures=int64)
SKU = record(
    mark=int64,
    first_holder=int32,
    end_holder=int32,
    first_demand=int32,
    end_demand=int32,
    wanted=int32,  # a tally, valid under `mark`
    demanded=int32,  # lines released so far
)
# What ranking orders takes of a SKU.
RIDE = record(
    usual_trip=float64,  # the mean of its `sku_trips`
    mark=int64,
    cells=int32,  # that it would add to a station's work, valid under `mark`
)
ORDER_SKUS = 8
SPAN = record(first=int32, end=int32)
RING = record(first=int64, end=int64)
# A robot's last run before a station. How far it leads is settled at the entrance.
APPROACH = record(departure=float64, trajectory_row=int64, length=int32, slot=int32)
TRAJECTORY_ROW = record(time=float64, robot=int32, cell=int32, pod=int32)
PAUSE = record(start=float64, end=float64, robot=int32, phase=int32)


class Known(Bundle):
    """All that a policy is handed. An order and its lines are filled in at its release."""

    roads: Roads = field(Roads, 0, "shared")
    traffic: Traffic = field(Traffic, 0)
    model: Record = field(records.MODEL, 0, "shared")
    manager: Record = field(records.MANAGER, 0)
    stations: Array = field(records.STATION)
    robots: Array = field(records.ROBOT)
    rows: Array = field(records.ROW)  # (max_tasks,)
    open_tasks: Array = field(int32)  # oldest first
    tasks: Array = field(records.TASK)
    orders: Array = field(records.ORDER)
    lines: Array = field(records.LINE)
    pods: Array = field(records.POD)
    places: Array = field(records.PLACE)
    free_places: Array = field(int32)
    stock_starts: Array = field(int32, 1, "shared")  # (pods + 1,)
    stock: Array = field(int32)  # the SKUs of all pods, cut by `stock_starts`; NONE for none
    # A working day.
    pick_times: Array = field(float64, 1, "shared")  # (stations,)
    rates: Array = field(records.STEP, 1, "shared")  # orders per second, then the end; or empty
    staffing: Array = field(records.STEP, 1, "shared")  # the share of open stations; or empty
    shift_changes: Array = field(records.SHIFT_CHANGE, 1, "shared")
    # With finite stock.
    store: Record = field(records.STORE, 0)
    units: Array = field(int64)  # beside `stock`
    reserved: Array = field(int64)  # of those, for lines that have a task
    supplies: Array = field(records.SUPPLY)  # (skus,)
    bundles: Array = field(records.BUNDLE)


class Sim(Known):
    """Adds the draws of chance, and all that would give them away."""

    future: Record = field(FUTURE, 0)
    event_times: Array = field(float64)  # of the robots; with a pack time, then of the pickers
    prices: Array = field(float64, 1, "shared")  # see `cost`
    drawn_orders: Array = field(DRAWN_ORDER)
    drawn_lines: Array = field(DRAWN_LINE)
    drawn_stock: Array = field(int32)  # finite stock as it was at first
    drawn_units: Array = field(int64)
    start_pods: Array = field(int32)  # (robots,)
    wear: Array = field(WEAR)  # (robots,)
    turned_down: Array = field(bool_, 2)  # (robots, stations or 0) see `decisions.waits`

    listed: Array = field(records.ROW)  # what candidates are chosen from; empty without those

    # The index of `stock.holdings`: each pod's SKUs, and each SKU's pods.
    offer_spans: Array = field(SPAN)  # (pods,)
    offers: Array = field(int32)
    holders: Array = field(int32)
    skus: Array = field(SKU)
    demands: Array = field(int32)  # the backlog orders that want each SKU, oldest first
    tallies: Array = field(int64)  # (orders,) for the order auction
    considered: Array = field(int64)  # (orders,) the stamp of the last ranking that saw each
    sku_trips: Array = field(int32, 2)  # (skus, pickers) the shortest round trip, or empty
    rides: Array = field(RIDE)  # (skus,) or empty
    # For a long backlog, (orders, ORDER_SKUS): each order's number of lines, or 0 if they do not
    # fit, and its SKUs. The rest of a row is the number of all SKUs.
    order_skus: Array = field(uint16, 2)

    dues: Array = field(HEAP_ITEM)  # a heap of the released orders that are not due yet
    reorder_rings: Array = field(RING)  # (2,) SKUs that want a bundle: urgently, and not
    reorders: Array = field(int32, 2)  # (2, skus)
    is_reordered: Array = field(bool_, 2)  # (2, skus)
    approaches: Array = field(APPROACH)  # (robots,)
    lane_clear_at: Array = field(float64, 2)  # (stations, slots) when the last robot has left
    trajectory: Array = field(TRAJECTORY_ROW)  # empty unless a schedule is being recorded
    pauses: Array = field(PAUSE)  # likewise

    # What instances are drawn from.
    generator: Record = field(GENERATOR, 0, "shared")
    pool_starts: Array = field(int32, 1, "shared")  # (pool orders + 1,) or empty
    pool_skus: Array = field(int32, 1, "shared")
    pool_units: Array = field(int32, 1, "shared")  # or empty
    pool_releases: Array = field(float64, 1, "shared")
    pool_due_ins: Array = field(float64, 1, "shared")  # or empty
    given_pods: Array = field(int32, 1, "shared")  # (robots,) or empty
    popularity: Array = field(float64, 1, "shared")  # (skus,) cumulative, or empty
    shelf_shares: Array = field(float64, 1, "shared")  # the same, for drawn finite stock
    random: Record = field(RANDOM, 0)

    deck: Array = field(int32, 1, "scratch")  # (skus,)
    last_holder: Array = field(int32, 1, "scratch")  # (skus,)
    offer_pods: Array = field(int32, 1, "scratch")  # (offers,)
    reachable: Array = field(int32, 1, "scratch")  # (skus,)
    savings: Array = field(float64, 1, "scratch")  # (skus + 1,) of a line, and last 0
    is_ordered: Array = field(uint8, 1, "scratch")  # (skus,)
    free_points: Array = field(int32, 2, "scratch")  # (2, free places) their x and y
    next_places: Array = field(int32, 1, "scratch")  # (max_tasks,)
    ranking: Array = field(HEAP_ITEM, 1, "scratch")  # the longest lead times
    chosen: Array = field(HEAP_ITEM, 1, "scratch")  # the best rows, places or stations so far
    column_counts: Array = field(int32, 1, "scratch")  # (width,) of robots at work
    # Room for the observation's inner loops: (4, robots + max_tasks + padding).
    workspace: Array = field(int32, 2, "scratch")
