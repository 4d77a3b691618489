"""Robots that plan a window ahead, worked on paper at 1 m/s and 1 m/s^2: s metres take s + 1 s."""

from itertools import pairwise

import pytest
from helpers import play, tiny_env

# A one-way ring, whose lower lane leads from the pods to the station.
LONG_RING = (
    "v" + "<" * 24,
    "vPP" + "#" * 20 + "P^",
    "+" + ">" * 22 + "++",
    "#" * 22 + "b^#",
    "#" * 22 + "bS#",
)
PHYSICS = {"acceleration": 1, "lift_time": 0.5, "conflict_free": True}


def times_along_the_lane(schedule, robot):
    """When the robot first reaches each cell of the lower lane, from x = 2 on."""
    trajectory = schedule["robots"][robot]["track"]
    return [min(t for t, x, y, _ in trajectory if (x, y) == (column, 2)) for column in range(2, 23)]


def test_lone_robot_halts_when_its_window_ends():
    whole, windowed = (
        times_along_the_lane(play(tiny_env(LONG_RING, [[1]], [1], **PHYSICS, **window))[1], 0)
        for window in ({}, {"planning_window": 14.5})
    )
    # The lift ends at 0.5 s. Then come 1 m south and 20 m east.
    assert (whole[0], whole[-1]) == pytest.approx((2.5, 23.5))
    # The plan comes at 1 s, so the window ends at 15.5 s: the robot halts after 12 m, at 16 s.
    assert (windowed[0], windowed[12], windowed[-1]) == pytest.approx((3, 16, 25))
    assert [b - a for a, b in pairwise(windowed)].count(pytest.approx(1.5)) == 4


def runs_of(trajectory):
    """(departure, arrival, cells) of each run along the lower lane. From rest, a step takes 1.5 s,
    or 2 s if it is the whole run."""
    runs, is_at_rest = [], True
    for (start, x, y, pod), (end, to_x, to_y, _) in pairwise(trajectory):
        if y == to_y == 2 and to_x == x + 1 and pod >= 0:
            if is_at_rest:
                runs.append([start, end, []])
            runs[-1][1] = end
            runs[-1][2].append(to_x)
            is_at_rest = end - start > 1.9 or (end - start > 1.4 and len(runs[-1][2]) > 1)
    return runs


def test_follower_keeps_out_of_the_cell_where_the_leader_halts():
    """Both plan at 1 s. The leader halts in x = 14 at 16 s, which the follower takes to be for
    good: so it stops short of that cell, and passes it only in a run of its next window."""
    env = tiny_env(LONG_RING, [[1], [0]], [1, 0], planning_window=14.5, **PHYSICS)
    leader, follower = (runs_of(robot["track"]) for robot in play(env)[1]["robots"])
    assert [run[2][-1] for run in leader[:2]] == [14, 22]
    assert min(start for start, _, cells in follower if 14 in cells) >= leader[1][0] == 16
