"""A format 2 schedule worked out on paper, with a little of everything.

Order 0 takes two of the three units of SKU 0 from pod 0, which robot 0 then stores in the empty
place, and fails. Order 1 wants three, so it waits until robot 1 has had a bundle put into pod 1,
and is picked from both pods. Robot 1 then charges.
"""

FLOOR = ["......", ".P_PC.", "......", "#bS#R#"]
STEPS = {"east": (1, 0), "south": (0, 1), "west": (-1, 0), "north": (0, -1)}


def trajectory(x, y, plan):
    """At 1 m/s and 1 m/s^2, n cells take n + 1 s, and the k-th is passed after k + 0.5 s."""
    rows = [[0, x, y, -1]]
    for verb, number in map(str.split, plan.split(",")):
        (time, x, y, pod), number = rows[-1], int(number)
        if verb == "until":
            rows.append([number, x, y, pod])
        elif verb == "carry":
            rows.append([time + 1, x, y, number])
        else:
            dx, dy = STEPS[verb]
            for k in range(1, number + 1):
                rows.append([time + k + (1 if k == number else 0.5), x + k * dx, y + k * dy, pod])
    return {"track": rows}


def records(names, *rows):
    return [dict(zip(names.split(), row, strict=True)) for row in rows]


def finished():
    costs = {"wages": 1.12, "distance": 0.24, "robots": 0.56, "waiting": 1.5, "lateness": 0.6}
    return {
        **{"format": 2, "kind": "schedule", "cost": 4.02, "makespan": 56, "distance": 24},
        **{"seed": 0, "lanes": "bidirectional", "conflict_free": True},
        **{"finished": True, "time": 65, "policy": "on paper"},
        "figures": {
            **{f"cost_{term}": cost for term, cost in costs.items()},
            **{"cost": 4.02, "orders": 2, "lines": 2, "throughput": 3600 / 28},
            **{"lead_time": 37.5, "lead_time_p95": 52.35, "lead_time_max": 54},
            **{"late_share": 0.5, "tardiness": 3, "loaded_distance": 23, "short_share": 0.5},
            **{"bundles": 1, "charges": 1, "failures": 1, "stock_level": 6 / 16},
            "picker_utilisation": 32 / 56,
        },
        "instance": {
            **{"speed": 1, "cell_size": 1, "acceleration": 1, "turn_time": 2, "lift_time": 1},
            **{"pick_time": 10, "unit_time": 1, "pack_time": 3, "put_time": 5},
            **{"order_capacity": 2, "buffer": 1, "backlog": 1, "bundle_size": 4, "skus_per_pod": 2},
            **{"wage_per_hour": 36, "cost_per_km": 10, "cost_per_robot_hour": 18},
            **{"cost_per_order_hour": 72, "cost_per_late_hour": 360},
            **{"battery_time": 20, "charge_time": 10, "failure_interval": 99, "repair_time": 5},
            **{"storage_rule": "policy", "station_to_station": True, "loaded_speed": None},
            "floor": list(FLOOR),
            "pods": records("cell skus units", ([1, 1], [0], [3]), ([3, 1], [1], [4])),
            "stations": [{"cell": [2, 3]}],
            "replenish_stations": [{"cell": [4, 3]}],
            "robots": [{"pod": 0}, {"pod": 1}],
            "orders": records("skus quantities release due", ([0], [2], 0, 15), ([0], [3], 0, 100)),
        },
        "orders": records("release due station start end", (0, 15, 0, 2, 21), (2, 102, 0, 18, 56)),
        "picks": records(
            "order sku units pod station robot start end",
            (0, 0, 2, 0, 0, 0, 10, 21),
            (1, 0, 2, 1, 0, 1, 34, 45),
            (1, 0, 1, 0, 0, 0, 46, 56),
        ),
        "puts": records("sku units pod station robot start end", (0, 4, 1, 0, 1, 13, 18)),
        "charges": records("robot start end", (1, 57, 65)),
        "failures": records("robot start end", (0, 22, 27)),
        "robots": [
            trajectory(
                *(1, 1),
                "carry 0, until 3, south 2, until 8, east 1, until 18, north 2, carry -1, "
                "until 27, carry 0, until 32, south 1, until 36, west 1, until 40, south 1, "
                "until 44, east 1, until 53, north 2, carry -1",
            ),
            trajectory(
                *(3, 1),
                "carry 1, until 3, south 1, until 7, east 1, until 11, south 1, until 18, north 1, "
                "until 22, west 3, until 28, south 1, until 32, east 1, until 42, north 1, "
                "until 46, east 1, until 50, north 1, carry -1, until 55, east 1",
            ),
        ],
    }


def unfinished():
    """At 31 s robot 1 has entered the queue, and robot 0 has planned its way to the same cell."""
    schedule = finished()
    for robot, last in zip(schedule["robots"], (42, 30), strict=True):
        robot["track"] = [row for row in robot["track"] if row[0] <= last]
    schedule["orders"][1]["end"] = None
    return schedule | {
        **{"finished": False, "time": 31, "cost": 2.7, "makespan": 21, "distance": 17},
        **{"picks": schedule["picks"][:1], "charges": []},
        "figures": {"cost_waiting": 1.0, "orders": 1, "lines": 1, "throughput": 3600 / 31},
    }


def day():
    """Format 3. A second station, which gets no order, is staffed for 7 s.

    The first is paid from 1 s on: through its break, in which order 0 is open, and at one and a
    half times the wage for the 16 s after its last shift. With the replenisher's 56 s, that makes
    7 + 39 + 24 + 56 seconds.

    Two bundles are unput. Each counts as 5 s and a drive of 6 + 4 cells. Robot 0 has carried pods
    for 11 cells, and robot 1 charges for 8 s after the last pick. Two robots share that work, while
    they and three workers cost 4 cents a second.
    """
    schedule = finished()
    settlement = (2 * (5 + 10) + 11 * 1.25 / 20 * 10 + 8) / 2 * 0.04 + 2 * 10 * 0.01
    cost = 4.02 - 1.12 + 1.26 + settlement
    schedule["instance"] |= {
        "floor": [*FLOOR[:3], "#bS#RS"],
        "stations": [{"cell": [2, 3]}, {"cell": [5, 3]}],
        "shifts": [[[1, 10], [16, 40]], [[5, 12]]],
        **{"settle_up": True, "idle_rule": "stay"},
    }
    schedule["figures"] |= {"cost": cost, "cost_wages": 1.26, "cost_settlement": settlement}
    schedule["figures"]["picker_utilisation"] = 32 / (55 + 7)
    return schedule | {"format": 3, "cost": cost, "unput_bundles": 2}


def with_decisions():
    def choices(*rows):
        return records("kind pod station order cell lines legal", *rows)

    fetch = ("pick", 0, 0, None, [1, 1], 1)
    refill = ("replenish", 1, 1, None, [3, 1], None, True)
    places = [("place", None, None, None, [x, 1], None, True) for x in (1, 2)]
    decisions = records(
        "time kind robot station taken choices",
        (0, "task", 0, None, 0, choices((*fetch, True), refill)),
        (0, "task", 1, None, 1, choices((*fetch, False), refill)),
        (18, "order", None, 0, 0, choices(("order", None, 0, 1, None, 1, True))),
        (18, "storage", 0, None, 1, choices(*places)),
        (53, "task", 1, None, None, choices(refill)),
    )
    return finished() | {"decisions": decisions}
