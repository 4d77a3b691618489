"""The named numbers of the simulator. Nothing relies on their order, except where it says so."""

# No pod, robot, line or cell, and the end of a list.
NONE = -1

# In the order of the rules' names in `warehouse.rules`.
BY_AUCTION, BY_AGE, BY_NEARNESS, BY_POLICY = range(4)
STORE_FIXED, STORE_RANDOM, STORE_NEAREST, STORE_MANHATTAN, STORE_TURNOVER = range(5)
STORE_BY_POLICY, STORE_ANYWHERE = 5, 6

# What the policy is asked.
NOT_STARTED, CHOOSE_TASK, CHOOSE_ORDER, FINISHED, CHOOSE_PLACE, CHOOSE_IDLE = range(6)

# What a row of the table offers.
ROW_KINDS = ("pick", "replenish", "charge", "order", "place", "stay", "park", "move")
PICK_ROW, REPLENISH_ROW, CHARGE_ROW, ORDER_ROW, PLACE_ROW, STAY_ROW, PARK_ROW, MOVE_ROW = range(8)

# What a robot is doing. At a replenishment station, to pick is to put.
IDLE, STEPPING_ASIDE, FETCHING, CARRYING, QUEUEING, PICKING, PICKED, LEAVING, RETURNING = range(9)
AWAITING_CHARGER, SEEKING_CHARGER, CHARGING, BROKEN = range(9, 13)

# Differences in time below this many seconds are rounding, not waiting.
INSTANT = 1e-7
