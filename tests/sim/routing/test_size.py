"""Robots that have a size: on paper, and by sampling where their squares are."""

from itertools import groupby, pairwise

import gymnasium as gym
import numpy as np
import pytest
from helpers import ROW_OF_PODS, play, tiny_env

import rmfs_gym
from rmfs_gym.schedule.parse import parse_schedule
from rmfs_gym.schedule.rules.overlap import check_overlaps

PHYSICS = {
    "none": {},
    "all": {"acceleration": 0.5, "turn_time": 0.6, "loaded_speed": 1},
    "turns": {"turn_time": 2},
    "slow start": {"acceleration": 0.2, "loaded_speed": 2},
}
STORAGE = ("." * 11, ".PPPPP.PPP.", ".PPPPP.PPC.", "." * 11, ".PP_PP.PPP.", ".PPPPP.PPP.", "." * 11)
QUEUES = {
    "straight": ("#b.####b.##", "#b.####b.##", "#b.####b.##", "#bS####bS##"),
    "folded": ("#b##.#b##.#", "#bbb.#bbb.#", "#bbS.#bbS.#"),
    "none": ("#S###S###S#",),
}


def true_positions(trajectory, constants, times):
    """Where a robot's centre is, if it drives each run from rest to rest as fast as it can."""
    trajectory = np.array(trajectory)
    knots = [(0, *trajectory[0, 1:3])]
    for step, run in groupby(pairwise(trajectory), lambda rows: tuple(rows[1][1:3] - rows[0][1:3])):
        steps = list(run)
        while any(step) and steps:
            (start, *origin, pod), ends = steps[0][0], np.array([row[0] for _, row in steps])
            speed = (pod >= 0 and constants.loaded_speed) or constants.speed
            # A robot may halt in a straight and go on at once, so find how long the run was.
            for length in range(len(steps), 0, -1):
                seconds, cells = run_profile(length, speed, constants)
                at_centres = np.interp(np.arange(length) + 1, cells, seconds)
                if np.allclose(start + at_centres, ends[:length], rtol=0, atol=1e-4):
                    break
            else:
                pytest.fail(f"the run from {steps[0][0]} follows no physics")
            knots += np.column_stack([start + seconds, origin + np.outer(cells, step)]).tolist()
            steps = steps[length:]
    knots = np.array(knots)
    return np.column_stack([np.interp(times, knots[:, 0], knots[:, axis]) for axis in (1, 2)])


def run_profile(length, speed, constants):
    """Seconds and cells along a run."""
    cells = np.linspace(0, length, 50 * length + 1)
    metres, whole = cells * constants.cell_size, length * constants.cell_size
    if not constants.acceleration:
        return metres / speed, cells

    def from_rest(way):
        ramp = np.minimum(way, speed**2 / 2 / constants.acceleration)
        return np.sqrt(2 * ramp / constants.acceleration) + (way - ramp) / speed

    braking = 2 * from_rest(whole / 2) - from_rest(np.abs(whole - metres))
    return np.where(metres <= whole / 2, from_rest(metres), braking), cells


def gaps(positions):
    """(pairs, times): how far apart two robots are, along the axis where that is more."""
    one, other = np.triu_indices(len(positions), 1)
    return np.abs(positions[one] - positions[other]).max(axis=2)


@pytest.mark.parametrize("physics", PHYSICS)
@pytest.mark.parametrize("queue", QUEUES)
@pytest.mark.parametrize(
    ("size", "lanes", "pick_time"), [(1.5, "bidirectional", 0), (0.9, "unidirectional", 12)]
)
def test_squares_never_overlap_in_a_crowd(physics, queue, size, lanes, pick_time, tmp_path):
    (tmp_path / "floor.txt").write_text("\n".join(STORAGE + QUEUES[queue]))
    env = gym.make(
        "RMFS-v0",
        floor_file=tmp_path / "floor.txt",
        **{"robots": 16, "orders": 40, "skus_per_pod": 2, "order_capacity": 10, "buffer": 8},
        **{"cell_size": 1.5, "pick_time": pick_time, "lift_time": 0, "storage_rule": "nearest"},
        **{"battery_time": 400, "charge_time": 20, "failure_interval": 200, "repair_time": 9},
        **{"robot_size": size, "lanes": lanes, "conflict_free": True, **PHYSICS[physics]},
    )
    result, schedule = play(env, "random", 3)
    times, constants = np.arange(0, result.makespan, 0.1), env.unwrapped.view.constants
    positions = [true_positions(robot["track"], constants, times) for robot in schedule["robots"]]
    assert gaps(np.array(positions)).min() >= size / 1.5 - 0.002


@pytest.mark.parametrize("size", [0.2, 0.9])
def test_queue_moves_up_one_after_the_other(size):
    """At 1 m/s, a robot has left its cell after (1 + size) / 2 seconds. The next one touches that
    cell after (1 - size) / 2, so it starts `size` seconds later."""
    floor = (*ROW_OF_PODS[:3], "######b.######", "######bS######")
    env = tiny_env(floor, [[3], [5], [8]], [3, 5, 8], robot_size=size, conflict_free=True)
    schedule = play(env)[1]
    first, second, third = schedule["picks"]
    assert second["start"] - first["end"] == pytest.approx(size + 1, abs=0.01)
    trajectory = schedule["robots"][third["robot"]]["track"]
    moved_up = min(time for time, x, y, _ in trajectory if (x, y) == (6, 4))
    assert moved_up - first["end"] == pytest.approx(2 * size + 1, abs=0.01)


@pytest.mark.parametrize("physics", ["none", "all"])
def test_size_costs_a_lone_robot_nothing_and_delays_a_crowd(physics):
    def mean(figure, robots, size):
        shape = {"aisles": 3, "cross_aisles": 1, "stations": 2, "orders": 40, "pick_time": 2}
        keywords = shape | PHYSICS[physics] | {"conflict_free": True, "robot_size": size}
        env = gym.make("RMFS-v0", robots=robots, **keywords)
        return np.mean([getattr(play(env, "nearest", seed)[0], figure) for seed in range(3)])

    assert mean("makespan", 1, 0.9) == pytest.approx(mean("makespan", 1, None))
    assert mean("conflict_delay", 10, 0.9) > 1.5 * mean("conflict_delay", 10, None)


@pytest.mark.parametrize("conflict_free", [False, True])
@pytest.mark.parametrize("size", [0.3, 0.7, 1.0])
def test_checker_finds_the_overlaps_that_sampling_finds(size, conflict_free):
    """Robots that drove as points are given a size afterwards."""
    shape = {"aisles": 2, "cross_aisles": 1, "stations": 2, "orders": 6, "robots": 7}
    schedule = play(gym.make("RMFS-v0", conflict_free=conflict_free, acceleration=1, **shape))[1]
    schedule["instance"]["robot_size"] = size
    trajectories = [np.array(robot["track"]) for robot in schedule["robots"]]
    times = np.arange(0, max(trajectory[-1, 0] for trajectory in trajectories), 0.002)
    positions = [[np.interp(times, t[:, 0], t[:, axis]) for axis in (1, 2)] for t in trajectories]
    overlapping = gaps(np.transpose(positions, (0, 2, 1))) < size - 1e-4
    pairs, moments = np.nonzero(np.diff(overlapping.astype(int), prepend=0) == 1)
    robots = np.column_stack(np.triu_indices(len(trajectories), 1))[pairs].tolist()
    sampled = sorted(zip(map(str, robots), times[moments], strict=True))
    messages = [violation.message for violation in check_overlaps(parse_schedule(schedule))]
    found = sorted((m[m.index("[") : m.index("]") + 1], float(m.split()[-2])) for m in messages)
    assert [pair for pair, _ in found] == [pair for pair, _ in sampled]
    assert [time for _, time in found] == pytest.approx([time for _, time in sampled], abs=0.01)
    assert bool(found) == (size > 0.5 or not conflict_free)


def test_second_episode_forgets_the_first_ones_queues():
    keywords = {"aisles": 2, "cross_aisles": 1, "stations": 1, "orders": 9, "robot_size": 0.9}
    env = gym.make("RMFS-Bidirectional-v0", **keywords)
    assert len({rmfs_gym.run_episode(env, "nearest", 1).cost for _ in range(2)}) == 1


def test_loaded_robots_move_up_a_queue_at_their_loaded_speed():
    """At 0.5 m/s, the next one touches the cell ahead after 0.4 s, which is clear after 1.6 s."""
    floor = (*ROW_OF_PODS[:3], "######b.######", "######bS######")
    env = tiny_env(
        floor, [[3], [5], [8]], [3, 5, 8], robot_size=0.6, loaded_speed=0.5, pick_time=40
    )
    schedule = play(env)[1]
    first, second, third = schedule["picks"]
    assert second["start"] - first["end"] == pytest.approx(1.6 - 0.4 + 2, abs=0.01)
    trajectory = schedule["robots"][third["robot"]]["track"]
    moved_up = min(time for time, x, y, _ in trajectory if (x, y) == (6, 4))
    assert moved_up - first["end"] == pytest.approx(2 * (1.6 - 0.4) + 2, abs=0.01)
