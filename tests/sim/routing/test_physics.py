"""Robots that accelerate and turn: on paper, and against NetworkX over cell and heading."""

import math
from itertools import groupby, pairwise

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
import soak
from helpers import ROW_OF_PODS, play, tiny_env
from history import Roads

HEADINGS = EAST, _, _, _ = (1, 0), (0, 1), (-1, 0), (0, -1)


def run_time(metres, speed, acceleration):
    """From rest to rest."""
    if acceleration is None:
        return metres / speed
    if metres >= speed**2 / acceleration:
        return metres / speed + speed / acceleration
    return 2 * math.sqrt(metres / acceleration)


@pytest.mark.parametrize("conflict_free", [False, True])
def test_one_trip_worked_on_paper(conflict_free):
    # At 1 m/s^2, s metres take s + 1 seconds empty, and 2 s + 0.5 seconds loaded at 0.5 m/s.
    # Empty, facing east: a half turn (6) and 4 m west (5), then the lift: 12 s.
    # Loaded: a turn (3), 2 m south (4.5), a turn (3) and 1 m east (2.5): the pick starts at 25 s.
    # From 35 s: a turn, 1 m north, a turn, 1 m west, a turn, 1 m north (16.5), and the store.
    physics = {"acceleration": 1, "turn_time": 3, "loaded_speed": 0.5}
    env = tiny_env(ROW_OF_PODS, [[5]], [9], conflict_free=conflict_free, **physics)
    result, schedule = play(env)
    assert (schedule["picks"][0]["start"], result.makespan) == pytest.approx((25, 35), abs=0.01)
    assert schedule["robots"][0]["track"][-1] == pytest.approx([52.5, 6, 1, -1], abs=0.01)
    assert result.distance == 10


def quickest(roads, constants, start, heading, goal, loaded):
    """Seconds from rest to rest, by Dijkstra over the cells and headings at which a robot rests."""
    moves = set(roads.moves(start, loaded))
    moves |= {move for lane in roads.lanes if lane[0] == goal for move in pairwise(lane[::-1])}
    speed = (loaded and constants.loaded_speed) or constants.speed
    graph = nx.DiGraph()
    for cell in {start, *(end for _, end in moves)}:
        for index, (dx, dy) in enumerate(HEADINGS):
            node, there, cells = (cell, (dx, dy)), cell, 0
            for turned in (HEADINGS[index - 1], HEADINGS[index - 3]):
                graph.add_edge(node, (cell, turned), weight=constants.turn_time)
            while (there, ahead := (there[0] + dx, there[1] + dy)) in moves:
                there, cells = ahead, cells + 1
                seconds = run_time(cells * constants.cell_size, speed, constants.acceleration)
                graph.add_edge(node, (there, (dx, dy)), weight=seconds)
    times = nx.single_source_dijkstra_path_length(graph, (start, heading))
    return min(times.get((goal, facing), math.inf) for facing in HEADINGS)


def closed_form(constants, cells, heading, loaded):
    """The seconds of a way through `cells`, and the heading at its end."""
    speed, seconds = (loaded and constants.loaded_speed) or constants.speed, 0
    for step, run in groupby((b[0] - a[0], b[1] - a[1]) for a, b in pairwise(cells)):
        seconds += constants.turn_time * (1 - step[0] * heading[0] - step[1] * heading[1])
        seconds += run_time(len(list(run)) * constants.cell_size, speed, constants.acceleration)
        heading = step
    return seconds, heading


def legs_of(schedule, lift_time):
    """A lone robot's legs: its cells, the seconds taken, and whether it is loaded."""
    trajectory = schedule["robots"][0]["track"]
    halts = [(p["start"], p["end"]) for p in schedule["picks"]]
    halts += [(b[0] - lift_time, b[0]) for a, b in pairwise(trajectory) if a[3] != b[3]]
    for (_, began), (ended, _) in pairwise([(0, 0), *sorted(halts)]):
        rows = [row for row in trajectory if began - 1e-6 <= row[0] <= ended + 1e-6]
        cells = [cell for cell, _ in groupby(tuple(row[1:3]) for row in rows)]
        if len(cells) > 1:
            yield cells, ended - began, rows[-1][3] != -1


@pytest.mark.parametrize("conflict_free", [False, True])
@pytest.mark.parametrize("lanes", ["unidirectional", "bidirectional"])
@pytest.mark.parametrize(
    ("floor", "physics"),
    [
        (None, {"acceleration": 0.5, "turn_time": 1, "loaded_speed": 1}),
        (None, {"acceleration": 0.1, "cell_size": 1.5}),
        (None, {"turn_time": 4}),
        ("walls.txt", {"acceleration": 1, "turn_time": 0.6}),
        ("no-queues.txt", {"acceleration": 0.3, "turn_time": 2, "loaded_speed": 2}),
    ],
    ids=str,
)
def test_lone_robot_takes_the_quickest_way(floor, physics, lanes, conflict_free, tmp_path):
    shape = {"aisles": 2, "cross_aisles": 1, "stations": 2}
    if floor:
        shape = {"floor_file": tmp_path / floor}
        shape["floor_file"].write_text(soak.FLOORS[floor])
    routing = {"lanes": lanes, "conflict_free": conflict_free}
    env = gym.make("RMFS-v0", robots=1, orders=5, skus_per_pod=2, **shape, **routing, **physics)
    schedule, view = play(env, "fifo")[1], env.unwrapped.view
    roads, heading, constants = Roads(view.floor, lanes), EAST, view.constants
    legs = list(legs_of(schedule, constants.lift_time))
    assert len(legs) > 6
    for cells, seconds, loaded in legs:
        least = quickest(roads, constants, cells[0], heading, cells[-1], loaded)
        formula, heading = closed_form(constants, cells, heading, loaded)
        assert seconds == pytest.approx(formula, abs=0.01), cells
        assert seconds == pytest.approx(least, abs=0.01), cells


@pytest.mark.parametrize("env_id", ["RMFS-v0", "RMFS-Bidirectional-v0", "RMFS-Integrated-v0"])
def test_enormous_acceleration_costs_what_none_does(env_id):
    def cost(**physics):
        env = gym.make(env_id, orders=60, robots=1, **physics)
        return np.mean([play(env, "nearest", seed)[0].cost for seed in range(2)])

    assert cost(acceleration=1e9) == pytest.approx(cost(), rel=0.005)


@pytest.mark.parametrize("lanes", ["unidirectional", "bidirectional"])
def test_one_robot_costs_the_same_with_either_routing(lanes):
    free, careful = (
        play(gym.make("RMFS-v0", orders=30, robots=1, lanes=lanes, conflict_free=on))[0].cost
        for on in (False, True)
    )
    assert careful == pytest.approx(free, rel=0.005)
