"""The records of a simulation that a dispatcher may know.

Times are seconds, distances count cells, and ids are positions in arrays of these records. Lists
are linked through `next...` fields and end in NONE.
"""

from numpy import bool_, float64, int32, int64

from rmfs_gym.compiled.bundle import record

MODEL = record(
    step_time=float64,  # to drive a cell at full speed, empty
    cell_size=float64,
    loaded_cell=float64,  # no cell with a pod takes less than this many step times
    robot_size=float64,  # 0 for a point
    lift_time=float64,
    pick_time=float64,  # the mean over the stations
    unit_time=float64,
    pack_time=float64,
    dispatch_period=float64,
    pickers=int32,  # the first stations; the others replenish
    order_capacity=int32,
    buffer=int32,
    backlog=int32,
    order_rule=int32,
    storage_rule=int32,
    shortlist=int32,
    candidates=int32,  # 0 for a table of all rows
    first_part=int32,  # where the lines begin that are split off others
    policy_picks_pods=bool_,
    policy_charges=bool_,
    conflict_free=bool_,
    station_to_station=bool_,
    allow_wait=bool_,
    waits_by_station=bool_,
    hide_unreleased=bool_,
    has_physics=bool_,
    has_due_times=bool_,
    has_shifts=bool_,
    has_own_pick_times=bool_,
    policy_directs_idle=bool_,
    takes_any_action=bool_,  # one that is not legal stands for row 0
    settle_up=bool_,
    bundle_size=int64,  # 0 for endless stock
    spare=int64,  # compartments that are kept free for the largest order
    put_time=float64,
    pick_time_cv=float64,
    battery_time=float64,  # 0 for no batteries
    low_battery=float64,  # below this, a robot must charge
    charge_time=float64,
    failure_interval=float64,  # 0 for no failures
    repair_time=float64,
    day_length=float64,  # 0 without shifts and stretches
    overtime_from=float64,  # the end of the last shift
    trip_cells=int32,  # the floor's width plus its height
)
MANAGER = record(
    now=float64,
    makespan=float64,  # the end of the latest pick
    cost_charged=float64,  # the sum of the rewards so far, negated
    order_seconds=float64,  # that released orders have been unfinished
    late_seconds=float64,
    next_turn=float64,  # when a shift, or for idle robots a stretch, next begins or ends
    cells_driven=int64,  # counted when a leg is planned
    cells_loaded=int64,
    changes=int64,  # counts the events after which a waiting robot is asked again
    stamp=int64,  # a new value clears all marks at once
    trajectory_rows=int64,
    decision=int32,
    asked=int32,  # the robot or the station that the decision is for
    storing=int32,  # the robot that waits to be told where to store its pod
    can_wait=bool_,
    table_is_stale=bool_,
    table_is_cut=bool_,
    rows=int32,
    retrievals=int32,  # the rows before one that offers to charge
    legal_rows=int32,  # of those
    decisions=int32,
    cut_decisions=int32,
    tasks=int32,  # ever opened
    open_tasks=int32,
    visits=int32,  # of pods to pickers
    idle_robots=int32,
    free_slots=int32,
    free_places=int32,
    released=int32,
    started=int32,
    finished=int32,
    released_lines=int32,
    assigned_lines=int32,
    lines_picked=int32,
    parts=int32,
    first_backlog=int32,
    last_backlog=int32,
    backlog_orders=int32,  # released, covered by stock, and not started
    backlog_lines=int32,
    pending_dues=int32,
    late_orders=int32,  # unfinished
    ever_late=int32,
    stores=int32,
    charges=int32,
    failures=int32,
    listed=int32,  # the rows that candidates are chosen from
    shift_changes=int32,  # that have passed
    paid_pickers=int32,  # with shifts: those that are on one, or finishing their orders
    stretch=int64,  # counts on from day to day
    lull=int64,  # counts the events after which a robot that stays is asked again
    staffed_seconds=float64,  # with shifts
    overtime_seconds=float64,  # of those
    settlement=float64,  # euros
)
ORDER = record(
    release=float64,
    due=float64,
    start=float64,
    end=float64,  # infinite until then
    first_line=int32,
    lines=int32,
    unsent=int32,  # lines that no robot is sent for
    unpicked=int32,
    short=int32,  # lines that wait for stock
    station=int32,
    previous=int32,  # in the backlog
    next=int32,
)
# What one pick takes: an order's line, or the part of it that one pod can serve.
LINE = record(
    order=int32,
    sku=int32,
    units=int32,
    task=int32,
    next=int32,  # of its task, or of its station while it has none
    next_short=int32,  # the next line that waits for this SKU
    whole=int32,  # the order's line that it is part of, which keeps the fields below
    quantity=int32,
    parts_left=int32,
    parts_begun=int32,
    start=float64,
    end=float64,  # infinite until then
)
POD = record(
    place=int32,  # where it stands or is bound for; while it is away, where it came from
    first_task=int32,
    carrier=int32,  # the robot that is sent for it, carries it or blocks it
    backlog_lines=int32,  # that it could serve
    backlog_orders=int32,  # of one line, that it could serve
    row=int32,  # its row in the table, if that row agrees
    room=int32,  # free compartments
    refill=int32,  # its task at a replenishment station
)
PLACE = record(
    holder=int32,  # the pod that stands here or is bound here; at a charger, the robot
    parked=int32,  # with conflict-free routing, the robot that stays here
)
# A pod's visit to a station. It is open until a robot is sent for it.
TASK = record(
    opened=float64,
    further_units=int64,  # of its lines, after the first of each
    pod=int32,
    station=int32,
    robot=int32,
    lines=int32,  # unpicked; at a replenishment station, bundles still to put
    first_line=int32,
    last_line=int32,
    next_of_pod=int32,
    next_of_station=int32,
)
STATION = record(
    tail_time=float64,  # when the last robot in the lane comes to rest
    busy_until=float64,  # the end of the pick that is being packed
    closes_at=float64,  # with shifts
    is_closed=bool_,
    is_left_out=bool_,  # of the stations that candidates come from
    packing=int32,  # that pick's line
    orders=int32,
    assigned_lines=int32,  # ever
    open_lines=int32,  # or bundles
    inbound_lines=int32,  # on pods that robots are sent for
    places=int32,
    places_held=int32,
    first_task=int32,
    first_line=int32,  # of the lines without a task
    last_line=int32,
    first_robot=int32,  # in the lane
    last_robot=int32,
    queue_length=int32,
    first_bundle=int32,
    last_bundle=int32,
    unclaimed=int32,  # bundles that no task has room for
)
ROBOT = record(
    free_at=float64,  # expected; for an idle robot, since when
    ready_at=float64,  # when its pod is expected at the pick cell, or its current pick began
    still_at=float64,  # when its planned motion ends
    arrives_at=float64,  # at the entrance of a station
    sent_at=float64,  # for its pod, or since when it waits for a charger
    battery=float64,  # seconds left, once its planned motion ends
    declined=int64,  # the value of `changes` when it last waited
    stayed=int64,  # the value of `lull` when it last chose to stay
    moves_left=int32,  # in this lull
    target=int32,  # the place that it moves a pod to
    phase=int32,
    place=int32,  # where it expects to be free next
    pod=int32,  # that it fetches or carries
    cell=int32,  # where its planned motion ends
    heading=int32,  # there
    load=int32,  # the pod that it has on board by then
    task=int32,
    station=int32,  # whose lane it is in
    behind=int32,  # the next robot in that lane
)
# One choice of the current decision.
ROW = record(
    since=float64,
    order_share=float64,  # each line counts one over its order's unsent lines
    saving=float64,  # cells of loaded travel, against the usual way to serve these lines
    due=float64,  # the earliest of its lines
    units=int64,
    rushed=int32,  # lines that are late or soon due
    kind=int32,
    task=int32,
    pod=int32,
    place=int32,
    station=int32,
    order=int32,
    lines=int32,
    last_lines=int32,  # lines that are their order's last unsent one
    covered=int32,  # lines on requested pods: for an order this station's, for a pod any
    docked=int32,  # of those, lines on the pod at the pick cell
    shared=int32,  # lines that would gain by sharing a pod with one that has no task yet
    elsewhere=int32,  # lines of other stations that can ride with these
    next_station=int32,  # for a place: the station that wants its pod next
    next_task=int32,  # for a place: cells to the nearest task; for a move: to its target
    target=int32,  # for a move: the free place
    legal=bool_,
    wins_auction=bool_,
)

# A step function of time. Each value holds from its `time` on, and `area` is the integral to there.
STEP = record(time=float64, value=float64, area=float64)
SHIFT_CHANGE = record(time=float64, closes_at=float64, station=int32, opens=bool_)

# With finite stock.
STORE = record(
    units=int64,  # in all pods
    room=int64,  # free compartments that no bundle is ordered for
    bundles=int32,  # ever ordered
    bundles_put=int32,
    oldest_short=int32,  # no older order waits for stock
    ever_short=int32,
)
SUPPLY = record(
    free=int64,  # units in pods that no order has reserved
    on_order=int64,
    missing=int64,  # units of the lines that wait
    reorder_below=int64,
    first_short=int32,
    last_short=int32,
)
BUNDLE = record(start=float64, end=float64, units=int64, sku=int32, task=int32, next=int32)
