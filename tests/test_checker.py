"""A valid schedule, broken in each rule in turn."""

import copy
import re

import pytest
from helpers import RING, ROOT, play, python, tiny_env

from rmfs_gym import InputError, check_schedule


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


def track(robot, *rows):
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
    "loaded": track(0, (0, 1, 1, -1), (1, 1, 1, 0), (2, 2, 1, 0)),
    "station-lane": track(0, (0, 1, 1, -1), (1, 1, 2, -1), (2, 2, 2, -1), (3, 2, 3, -1)),
    "lift": put("instance", "lift_time", 2.0),
    "pod-home": put("robots", 0, "track", 1, 3, 1),
    "pod-once": track(1, (0, 2, 1, -1), (1, 1, 1, -1), (2, 1, 1, 0), (3, 1, 1, -1)),
    "buffer": put("instance", "buffer", 0),
    "collision": track(1, (0, 2, 1, -1), (1, 2, 2, -1)),
    "swap": both(track(0, (0, 1, 1, -1), (1, 2, 1, -1)), track(1, (0, 2, 1, -1), (1, 1, 1, -1))),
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


def test_every_documented_rule_is_broken_above():
    section = (ROOT / "docs" / "schedules.md").read_text().split("## The checker")[1]
    rows = [line.split("|")[1] for line in section.splitlines() if line.startswith("| `")]
    assert set(re.findall(r"`([\w-]+)`", " ".join(rows))) == set(BREAKS)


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
    assert not [m for m in modules if m.startswith(("rmfs_gym.sim", "rmfs_gym.warehouse"))]
