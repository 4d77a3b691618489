"""A valid schedule, broken in each rule in turn."""

import copy
import re

import pytest
import worked_schedule
from helpers import RING, ROOT, play, python, tiny_env

from rmfs_gym import InputError, check_schedule, load_schedule, save_schedule


@pytest.fixture(scope="module")
def valid():
    """Robot 0: (1,1) lift (1,2) (1,3) (2,3) pick (2,2) (3,2) ... Robot 1 queues behind it."""
    return play(tiny_env(RING, [[0], [1]], [0, 1], conflict_free=True))[1]


def put(*path):
    *keys, last, value = path

    def change(schedule):
        for key in keys:
            schedule = schedule[key]
        schedule[last] = value

    return change


def trajectory(robot, *rows):
    return put("robots", robot, "track", [list(row) for row in rows])


def both(*changes):
    return lambda schedule: [change(schedule) for change in changes]


BREAKS = {
    "ids": put("picks", 0, "pod", 7),
    "start": put("instance", "robots", 0, "pod", 1),
    "finish": lambda schedule: schedule["robots"][0]["track"].pop(),
    "time": put("robots", 0, "track", 5, 0, 2.0),
    "step": lambda schedule: schedule["robots"][0]["track"].pop(2),
    "speed": put("instance", "speed", 0.9),
    "wall": put("instance", "floor", 0, "+<<#"),
    "direction": put("instance", "floor", 0, "+>>+"),
    "loaded": trajectory(0, (0, 1, 1, -1), (1, 1, 1, 0), (2, 2, 1, 0)),
    "station-lane": trajectory(0, (0, 1, 1, -1), (1, 1, 2, -1), (2, 2, 2, -1), (3, 2, 3, -1)),
    "lift": put("instance", "lift_time", 2.0),
    "pod-home": put("robots", 0, "track", 1, 3, 1),
    "pod-once": trajectory(1, (0, 2, 1, -1), (1, 1, 1, -1), (2, 1, 1, 0), (3, 1, 1, -1)),
    "buffer": put("instance", "buffer", 0),
    "collision": trajectory(1, (0, 2, 1, -1), (1, 2, 2, -1)),
    "swap": both(
        trajectory(0, (0, 1, 1, -1), (1, 2, 1, -1)), trajectory(1, (0, 2, 1, -1), (1, 1, 1, -1))
    ),
    "lines": lambda schedule: schedule["picks"].pop(0),
    "stock": put("instance", "pods", 0, "skus", [9]),
    "pick-time": put("instance", "pick_time", 11.0),
    "workbench": put("orders", 0, "start", 5.0),
    "presence": put("picks", 0, "robot", 1),
    "picker": both(put("picks", 1, "start", 10.0), put("picks", 1, "end", 20.0)),
    "release": put("instance", "orders", 1, "release", 1.0),
    "order-end": put("orders", 0, "end", 13.0),
    "capacity": put("instance", "order_capacity", 1),
    "makespan": put("makespan", 24.0),
    "distance": put("distance", 19),
    "cost": put("instance", "cost_per_km", 1.76),
}


@pytest.mark.parametrize("rule", BREAKS)
def test_broken_rule_is_named(valid, rule):
    schedule = copy.deepcopy(valid)
    BREAKS[rule](schedule)
    assert rule in {violation.rule for violation in check_schedule(schedule)}


def constant(name, value):
    return put("instance", name, value)


def shift(name, index, seconds):
    def change(schedule):
        for field in ("start", "end"):
            schedule[name][index][field] += seconds

    return change


def replan(robot, x, y, plan):
    return put("robots", robot, worked_schedule.trajectory(x, y, plan))


def broken_rules(schedule, change):
    change(schedule)
    return {violation.rule for violation in check_schedule(schedule)}


# What each change to the worked schedule breaks, and nothing else.
NEW_BREAKS = [
    ("ids", put("puts", 0, "station", 1)),
    ("ids", put("charges", 0, "robot", 2)),
    ("ids", put("instance", "replenish_stations", 0, "cell", [2, 3])),
    ("speed", constant("acceleration", 0.99)),
    ("speed", constant("loaded_speed", 0.99)),
    ("speed", put("robots", 1, "track", 11, 0, 23.4)),  # a run as long, but too quick off the mark
    ("speed", put("robots", 1, "track", 12, 0, 24.6)),  # or too late on the brakes
    ("turn", constant("turn_time", 2.01)),
    ("turn", put("robots", 0, "track", 2, 0, 2.9)),  # from facing east, and not while lifting
    ("pod-home", constant("storage_rule", "fixed")),
    ("pod-home", put("instance", "floor", 1, ".PCPC.")),
    ("store-first", constant("station_to_station", False)),
    ("lines", put("instance", "orders", 0, "quantities", [1])),
    ("pick-time", constant("unit_time", 0)),
    ("presence", constant("pack_time", 2.9)),
    ("presence", shift("puts", 0, -0.5)),
    ("backlog", constant("backlog", 2)),
    ("backlog", put("orders", 0, "start", 3)),
    ("release", constant("backlog", None)),
    ("due", put("instance", "orders", 1, "due", 102)),
    ("due", put("orders", 1, "due", None)),
    ("stock", both(put("instance", "pods", 0, "units", [2]), put("figures", {}))),
    ("reserve", put("orders", 1, "start", 17)),
    ("bundle", both(put("puts", 0, "units", 5), put("figures", {}))),
    ("put-time", constant("put_time", 4)),
    ("compartments", both(put("instance", "pods", 1, "units", [5]), put("figures", {}))),
    ("compartments", both(put("instance", "pods", 0, "units", [9]), put("figures", {}))),
    ("replenisher", lambda s: s.update(puts=s["puts"] * 2, figures={}) or roomy(s)),
    ("battery", both(constant("battery_time", 15.9), constant("charge_time", 7.95))),
    ("charge", constant("charge_time", 11)),
    ("charge", constant("battery_time", None)),
    ("charger", put("instance", "floor", 1, ".P_P_.")),
    ("charger", lambda s: s.update(charges=s["charges"] * 2, figures={})),
    ("failure", constant("repair_time", 6)),
    ("failure", constant("failure_interval", None)),
    ("failure", shift("failures", 0, 0.5)),
    ("failure", put("failures", 0, {"robot": 1, "start": 57, "end": 62})),
    *(
        ("cost figures", constant(price, 1))
        for price in ("cost_per_robot_hour", "cost_per_order_hour", "cost_per_late_hour")
    ),
    *(("figures", put("figures", name, 0.1)) for name in worked_schedule.finished()["figures"]),
]
roomy = constant("skus_per_pod", 3)
INTO_PLACE_OF_POD_1 = replan(0, 1, 1, "carry 0, north 1, east 2, south 1, carry -1")  # by 8 s
# Other trajectories, which break much else besides.
DETOURS = {
    "place": both(INTO_PLACE_OF_POD_1, replan(1, 3, 1, "until 1")),
    "loaded": replan(0, 1, 1, "carry 0, north 1, east 1, south 2, west 1, north 1, carry -1"),
    "repair": replan(1, 3, 1, "west 1, until 24, carry 0, carry -1"),
    "pod-home": replan(1, 3, 1, "west 2, until 60, carry 0, carry -1"),
    "station-lane": replan(1, 3, 1, "west 1, south 2"),
    "turn": replan(0, 1, 1, "until 3, west 1"),  # half a turn is two quarters
}
CUT_BREAKS = [
    ("unfinished", put("charges", [{"robot": 0, "start": 32, "end": 33}])),
    ("unfinished", put("orders", 1, "start", 32)),
    ("collision", put("time", 42)),
    ("distance", put("distance", 16)),
    ("distance", put("time", 29)),  # robot 1 has not entered the queue yet
    ("lines", put("orders", 1, "end", 30)),
    ("order-end", put("orders", 0, "end", None)),
    ("backlog", put("orders", 1, dict.fromkeys(("release", "due", "station", "start", "end")))),
]


def first_shifts(*shifts):
    return put("instance", "shifts", 0, list(shifts))


# What each change to the worked day breaks, and nothing else. Orders start at 2 s and 18 s.
DAY_BREAKS = [
    ("shift", first_shifts([1, 10], [18.1, 40])),
    ("shift", first_shifts([1, 2], [16, 40])),  # the end of a shift is no longer in it
    ("shift", first_shifts([1, 18], [30, 40])),
    ("", first_shifts([1, 2.1], [18, 40])),
    ("cost figures", first_shifts([2, 10], [16, 40])),
    ("cost figures", first_shifts([1, 10], [16, 41])),  # a second less of overtime
    ("cost figures", first_shifts([1, 17])),  # the last to close stays open, in overtime
    ("shift cost figures", both(first_shifts([1, 17]), put("instance", "shifts", 1, [[5, 30]]))),
    ("cost figures", put("instance", "shifts", 1, [[5, 13]])),
    ("cost figures", constant("shifts", None)),
    ("cost figures", constant("settle_up", False)),
    ("cost figures", put("unput_bundles", 1)),
    ("figures", put("charges", [])),  # the charge is paid for, whether it has begun or not
    ("figures", put("figures", "cost_settlement", 0.9)),
    ("pick-time", constant("pick_time", [12, 10])),
    ("", constant("pick_time", [10, 12])),
]
POD_MOVE = replan(0, 1, 1, "carry 0, east 1, carry -1")
# One robot leaves a cell eastwards as another enters from the north. Halfway, their centres are
# half a cell apart along each axis.
CORNER = both(
    trajectory(0, (0, 1, 1, -1), (2, 2, 1, -1)), trajectory(1, (0, 1, 0, -1), (2, 1, 1, -1))
)
DAY_LINES = [
    ("pod-move", both(POD_MOVE, constant("idle_rule", "policy")), POD_MOVE),
    ("pod-move", both(POD_MOVE, put("format", 2)), POD_MOVE),
    ("overlap", *(both(CORNER, constant("robot_size", size)) for size in (0.49, 0.51))),
]


@pytest.mark.parametrize(("rules", "change"), DAY_BREAKS)
def test_change_to_the_worked_day_breaks_just_its_rule(rules, change):
    assert broken_rules(worked_schedule.day(), change) == set(rules.split())


@pytest.mark.parametrize(("rule", "allowed", "forbidden"), DAY_LINES)
def test_rule_of_a_day_draws_its_line_between(rule, allowed, forbidden):
    assert rule not in broken_rules(worked_schedule.day(), allowed)
    assert rule in broken_rules(worked_schedule.day(), forbidden)


def test_unfinished_day_is_not_settled():
    schedule = worked_schedule.unfinished() | {"format": 3, "unput_bundles": 2}
    assert not broken_rules(schedule, constant("settle_up", True))


@pytest.mark.parametrize(
    ("name", "value"),
    [("shifts", [[[0, 9]]]), ("shifts", [[], []]), ("pick_time", [10]), ("robot_size", 1.1)],
)
def test_malformed_day_names_its_field(name, value):
    with pytest.raises(InputError, match=name):
        broken_rules(worked_schedule.day(), constant(name, value))


@pytest.mark.parametrize(
    "make", [worked_schedule.finished, worked_schedule.unfinished, worked_schedule.day]
)
def test_worked_schedule_is_valid_from_its_file(make, tmp_path):
    save_schedule(make(), tmp_path / "out.json")
    assert load_schedule(tmp_path / "out.json") == make()
    assert check_schedule(tmp_path / "out.json") == []


@pytest.mark.parametrize(("rules", "change"), NEW_BREAKS)
def test_change_to_the_worked_schedule_breaks_just_its_rule(rules, change):
    assert broken_rules(worked_schedule.finished(), change) == set(rules.split())


@pytest.mark.parametrize("rule", DETOURS)
def test_detour_breaks_its_rule(rule):
    assert rule in broken_rules(worked_schedule.finished(), DETOURS[rule])


def packing_at_the_cut(pack_time):
    """Pod 1 is full, unless a pick that has not ended by the cut has made room for the put."""
    cut = {"finished": False, "time": 31}
    full = put("instance", "pods", 1, "units", [5])
    return both(lambda schedule: schedule.update(cut), full, constant("pack_time", pack_time))


def second_charge(seconds):
    """Two more empty cells drain a tenth of the battery that the first charge filled."""

    def change(schedule):
        schedule["robots"][1]["track"] += [[65, 4, 1, -1], [67, 5, 1, -1], [73, 4, 1, -1]]
        schedule["charges"].append({"robot": 1, "start": 73, "end": 73 + seconds})

    return change


def late_share(due):
    """Order 0 ends at 21 s. It is stated to be late."""
    dues = put("orders", 0, "due", due), put("instance", "orders", 0, "due", due)
    return both(*dues, put("figures", {"late_share": 0.5}))


def follower(*rows):
    return both(trajectory(0, (0, 1, 1, -1), (8, 2, 1, -1)), trajectory(1, *rows))


def pause_in_a_run(*stop):
    return trajectory(0, (0, 1, 1, -1), (1.5, 2, 1, -1), *stop, (4, 3, 1, -1))


@pytest.mark.parametrize(
    ("rule", "allowed", "forbidden"),
    [
        (
            "place",
            both(INTO_PLACE_OF_POD_1, replan(1, 3, 1, "until 7, carry 1")),
            both(INTO_PLACE_OF_POD_1, replan(1, 3, 1, "until 8, carry 1")),
        ),
        (
            "swap",
            follower((0, 1, 0, -1), (7, 1, 1, -1), (9, 2, 1, -1)),
            follower((0, 2, 0, -1), (1, 2, 1, -1), (3, 1, 1, -1)),
        ),
        ("speed", pause_in_a_run(), pause_in_a_run((2, 2, 1, -1))),
        ("compartments", packing_at_the_cut(19), packing_at_the_cut(17)),
        ("charge", second_charge(1), second_charge(9)),
        ("figures", late_share(21), late_share(21.01)),
    ],
)
def test_rule_draws_its_line_between(rule, allowed, forbidden):
    assert rule not in broken_rules(worked_schedule.finished(), allowed)
    assert rule in broken_rules(worked_schedule.finished(), forbidden)


@pytest.mark.parametrize(("rule", "change"), CUT_BREAKS)
def test_unfinished_schedule_is_held_to_the_rules(rule, change):
    assert rule in broken_rules(worked_schedule.unfinished(), change)


def test_replenishers_are_paid_only_with_finite_stock():
    schedule = worked_schedule.finished() | {"cost": 4.02 - 0.56}
    assert "cost" not in broken_rules(schedule, constant("bundle_size", None))


def test_robots_may_be_slower_than_physics_allows():
    assert not broken_rules(worked_schedule.finished(), constant("acceleration", 5))


@pytest.mark.parametrize(("seconds", "is_fine"), [(1, False), (2, True)])
def test_short_run_never_reaches_full_speed(seconds, is_fine):
    """Two cells at 2 m/s^2 take 2 sqrt(2 / 2) s, however high the top speed."""
    change = both(
        constant("speed", 20),
        constant("acceleration", 2),
        trajectory(0, (0, 1, 1, -1), (seconds / 2, 2, 1, -1), (seconds, 3, 1, -1)),
    )
    assert ("speed" not in broken_rules(worked_schedule.finished(), change)) == is_fine


@pytest.mark.parametrize(
    ("lanes", "cell", "digit", "rules"),
    [
        ("unidirectional", (3, 2), "f", set()),
        ("unidirectional", (3, 2), "b", {"direction"}),
        ("bidirectional", (3, 2), "b", set()),  # the move east into it now goes both ways
        ("bidirectional", (4, 3), "0", {"direction"}),  # but that into a station does not
    ],
)
def test_floor_with_moves_of_its_own(lanes, cell, digit, rules):
    moves = [["f"] * 6 for _ in range(4)]
    moves[cell[1]][cell[0]] = digit
    change = both(
        constant("moves", list(map("".join, moves))),
        put("instance", "floor", 2, "^^^^^^"),  # mere decoration
        put("lanes", lanes),
    )
    assert broken_rules(worked_schedule.finished(), change) == rules


@pytest.mark.parametrize(
    ("queue", "rules"), [([[1, 3]], set()), ([[1, 3], [0, 3]], {"station-lane"})]
)
def test_floor_with_lanes_of_its_own(queue, rules):
    lanes = constant("lanes", [[[2, 3], *queue], [[4, 3]]])
    change = both(put("instance", "floor", 3, "bbS#R#"), lanes)
    assert broken_rules(worked_schedule.finished(), change) == rules


def test_every_documented_rule_is_broken_above():
    section = (ROOT / "docs" / "schedules.md").read_text().split("## The checker")[1]
    rows = [line.split("|")[1] for line in section.splitlines() if line.startswith("| `")]
    cases = NEW_BREAKS + CUT_BREAKS + DAY_BREAKS + DAY_LINES
    tested = {*BREAKS, *DETOURS, *" ".join(case[0] for case in cases).split()}
    assert set(re.findall(r"`([\w-]+)`", " ".join(rows))) == tested


def test_line_picked_twice_is_rejected(valid):
    schedule = valid | {"picks": valid["picks"] + valid["picks"][:1]}
    assert "lines" in {violation.rule for violation in check_schedule(schedule)}


@pytest.mark.parametrize(
    "change", [put("cost", float("nan")), put("picks", 3), put("robots", 0, {}), put("orders", [])]
)
def test_malformed_schedule_is_bad_input(valid, change):
    schedule = copy.deepcopy(valid)
    change(schedule)
    with pytest.raises(InputError, match="schedule"):
        check_schedule(schedule)


def test_checker_loads_nothing_of_the_simulator():
    modules = python("-c", "import sys, rmfs_gym.schedule.check; print(*sys.modules)").split()
    loaded = [m for m in modules if m.startswith(("rmfs_gym.sim", "rmfs_gym.warehouse"))]
    # The package's hook for notebooks is all that it needs of those.
    assert all("rmfs_gym.warehouse.floors.pictured".startswith(name) for name in loaded)
