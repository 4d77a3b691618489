"""The state of one simulation: plain data, with a record array for each kind of agent.

Times are seconds, distances count cells, and ids are positions in these arrays. Lists are
linked through `next...` fields and end in NONE.
"""

from numpy import bool_, float64, int32, int64, uint8

from rmfs_gym.compiled.bundle import Array, Bundle, Record, field, record
from rmfs_gym.sim.routing.roads import Roads
from rmfs_gym.sim.routing.traffic import Traffic

# In the order of rules.ORDER_RULES.
BY_AUCTION, BY_AGE, BY_NEARNESS, BY_POLICY = range(4)

# What the policy is asked.
NOT_STARTED, CHOOSE_TASK, CHOOSE_ORDER, FINISHED = range(4)

# What a robot is doing. Each phase but IDLE and QUEUEING ends with the robot's next event.
IDLE, STEPPING_ASIDE, FETCHING, CARRYING, QUEUEING, PICKING, PICKED, LEAVING, RETURNING = range(9)

MODEL = record(
    step_time=float64,
    cell_size=float64,
    lift_time=float64,
    pick_time=float64,
    pick_time_cv=float64,
    cost_per_second=float64,  # of all pickers together
    cost_per_cell=float64,
    dispatch_period=float64,
    order_capacity=int32,
    buffer=int32,
    order_rule=int32,
    shortlist=int32,
    policy_picks_pods=bool_,
    conflict_free=bool_,
)
GENERATOR = record(
    lines=int32,  # 0 leaves the total to chance
    max_lines=int32,
    further_line=float64,  # the chance that an order goes on after any line
    order_gap=float64,  # mean seconds between Poisson releases; 0 for none
    draws_stock=bool_,
)
RANDOM = record(a=int64, b=int64, c=int64, counter=int64)
MANAGER = record(
    seed=int64,
    now=float64,
    makespan=float64,  # the end of the latest pick
    cells_driven=int64,  # counted when a leg is planned
    cost_charged=float64,  # the sum of the rewards so far, negated
    decision=int32,
    asked=int32,  # the robot or the station that the decision is for
    can_wait=bool_,
    rows=int32,
    legal_rows=int32,
    table_is_stale=bool_,
    changes=int64,  # counts the events after which a waiting robot is asked again
    stamp=int64,  # a new value clears all marks at once
    lines=int32,
    assigned_lines=int32,
    lines_picked=int32,
    tasks=int32,  # ever opened
    open_tasks=int32,
    idle_robots=int32,
    free_slots=int32,
    released=int32,
    first_backlog=int32,
    last_backlog=int32,
    backlog_orders=int32,
    backlog_lines=int32,
    track_rows=int64,
)
ORDER = record(
    release=float64,
    start=float64,
    end=float64,
    stamp=int64,
    source=int32,  # its place in the pool that it was drawn from
    first_line=int32,
    lines=int32,
    unsent=int32,  # lines that no robot is sent for
    unpicked=int32,
    station=int32,
    covered=int32,  # a tally, valid under `stamp`
    previous=int32,  # in the backlog
    next=int32,
)
LINE = record(
    duration=float64,  # hidden from planners
    start=float64,
    order=int32,
    sku=int32,
    task=int32,
    next=int32,  # of its task, or of its station while it has none
    next_demand=int32,  # the next backlog line for this SKU
)
SKU = record(
    mark=int64,
    ride_mark=int64,
    first_holder=int32,
    end_holder=int32,
    first_demand=int32,
    wanted=int32,  # a tally, valid under `mark`
    ride=int32,  # cells that it would add to a station's work, valid under `ride_mark`
    usual_trip=float64,  # the mean of its `sku_trips`
)
POD = record(
    first_offer=int32,
    end_offer=int32,
    first_task=int32,
    carrier=int32,  # the robot that is sent for it or carries it
    parked=int32,  # with conflict-free routing, the robot that stays under it
    backlog_lines=int32,  # that it could serve
    backlog_orders=int32,  # of one line, that it could serve
    row=int32,  # its row in the table, if that row agrees
)
# A pod's visit to a station. It is open until a robot is sent for it.
TASK = record(
    opened=float64,
    pod=int32,
    station=int32,
    robot=int32,
    lines=int32,  # unpicked
    first_line=int32,
    last_line=int32,
    next_of_pod=int32,
    next_of_station=int32,
)
STATION = record(
    tail_time=float64,  # when the last robot in the lane comes to rest
    orders=int32,
    assigned_lines=int32,  # ever
    open_lines=int32,
    inbound_lines=int32,  # on pods that robots are sent for
    places=int32,
    places_held=int32,
    first_task=int32,
    first_line=int32,  # of the lines without a task
    last_line=int32,
    first_robot=int32,  # in the lane
    last_robot=int32,
    queue_length=int32,
)
ROBOT = record(
    free_at=float64,  # expected; for an idle robot, since when
    ready_at=float64,  # when its pod is expected at the pick cell, or its current pick began
    still_at=float64,  # when its planned motion ends
    declined=int64,  # the value of `changes` when it last waited
    phase=int32,
    start_pod=int32,
    pod=int32,  # the pod that it will next be free under
    cell=int32,  # where its planned motion ends
    task=int32,
    station=int32,  # whose lane it is in
    behind=int32,  # the next robot in that lane
)
# One choice of the current decision: a task, a pod for a station, or a backlog order.
ROW = record(
    since=float64,
    order_share=float64,  # each line counts one over its order's unsent lines
    saving=float64,  # cells of loaded travel, against the usual way to serve these lines
    task=int32,
    pod=int32,
    station=int32,
    order=int32,
    lines=int32,
    last_lines=int32,  # lines that are their order's last unsent one
    covered=int32,  # lines on requested pods: for an order this station's, for a pod any
    docked=int32,  # of those, lines on the pod at the pick cell
    shared=int32,  # lines that would gain by sharing a pod with one that has no task yet
    elsewhere=int32,  # lines of other stations that can ride with these
    legal=bool_,
    wins_auction=bool_,
)
TRACK_ROW = record(time=float64, robot=int32, cell=int32, pod=int32)


class Sim(Bundle):
    roads: Roads = field(Roads, 0, "shared")
    traffic: Traffic = field(Traffic, 0)
    model: Record = field(MODEL, 0, "shared")

    # What instances are drawn from.
    generator: Record = field(GENERATOR, 0, "shared")
    stock_starts: Array = field(int32, 1, "shared")  # (pods + 1,)
    pool_starts: Array = field(int32, 1, "shared")  # (pool orders + 1,) or empty
    pool_skus: Array = field(int32, 1, "shared")
    pool_releases: Array = field(float64, 1, "shared")
    given_pods: Array = field(int32, 1, "shared")  # (robots,) or empty
    popularity: Array = field(float64, 1, "shared")  # (skus,) cumulative, or empty
    random: Record = field(RANDOM, 0)
    deck: Array = field(int32, 1, "scratch")  # (skus,)
    last_holder: Array = field(int32, 1, "scratch")  # (skus,)
    offer_pods: Array = field(int32, 1, "scratch")  # (offers,)
    reachable: Array = field(int32, 1, "scratch")  # (skus,)
    is_ordered: Array = field(uint8, 1, "scratch")  # (skus,)

    manager: Record = field(MANAGER, 0)
    stock: Array = field(int32)  # the SKUs of all pods, cut by `stock_starts`
    # The stock again, for the SKUs that some order wants: each pod's SKUs, and each SKU's pods.
    offers: Array = field(int32)
    holders: Array = field(int32)
    skus: Array = field(SKU)
    sku_trips: Array = field(int32, 2)  # (skus, stations) the shortest round trip, or empty
    orders: Array = field(ORDER)
    lines: Array = field(LINE)
    tasks: Array = field(TASK)
    open_tasks: Array = field(int32)  # oldest first
    pods: Array = field(POD)
    stations: Array = field(STATION)
    robots: Array = field(ROBOT)
    event_times: Array = field(float64)  # (robots,)
    rows: Array = field(ROW)  # (max_tasks,)
    track: Array = field(TRACK_ROW)  # empty unless a schedule is being recorded
    # Room for the observation's inner loops: (4, robots + max_tasks + padding).
    workspace: Array = field(int32, 2, "scratch")
