"""The router alone, on a floor with a junction, and then whole conflict-free episodes."""

import math
from collections import defaultdict
from itertools import count

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from helpers import play
from history import Roads

from rmfs_gym import Constants, Floor, InputError, generate_instance
from rmfs_gym.sim.routing.kinematics import kinematics_of
from rmfs_gym.sim.routing.paths import loaded_distance
from rmfs_gym.sim.routing.reservations import clear, reserve
from rmfs_gym.sim.routing.roads import roads_of
from rmfs_gym.sim.routing.router import plan_route
from rmfs_gym.sim.routing.search import reroute
from rmfs_gym.sim.routing.traffic import CONFLICT_NAMES, new_traffic
from rmfs_gym.warehouse.floors.network import network_of

FLOOR = Floor(("##P###", "##.#P#", "P....P", "#bS###"))
NORTH, WEST, NEAR_EAST, FAR_EAST = (2, 0), (0, 2), (4, 1), (5, 2)
OPEN = Floor((".......", ".PPPPP.", ".......", "#bS####"))


def route_all(floor, legs, parked=()):
    """Plans (start, goal, time) legs of empty robots in turn, at a cell per second."""
    roads = roads_of(network_of(floor, "bidirectional"))
    traffic = new_traffic(roads, kinematics_of(roads, Constants(speed=1.0)), len(legs))
    clear(traffic)

    def cell(x, y):
        return y * floor.width + x

    for place in parked:
        reserve(traffic, cell(*place), 0.0, math.inf, -1, 0.0)
    routes = []
    for start, goal, time in legs:
        reserve(traffic, cell(*start), float(time), math.inf, -1, 0.0)
        length = plan_route(traffic, cell(*start), cell(*goal), float(time), False, 0.0)
        routes.append([(floor.xy(c), round(t, 2)) for c, t in traffic.route[: length + 1].tolist()])
    counts = dict(zip(CONFLICT_NAMES, traffic.conflicts.tolist(), strict=True))
    return routes, {name: number for name, number in counts.items() if number}


def test_lone_robot_takes_the_shortest_path():
    (route,), conflicts = route_all(FLOOR, [(WEST, FAR_EAST, 0)])
    assert route == [((x, 2), x) for x in range(6)]
    assert conflicts == {}


def test_merging_robot_waits_for_the_first():
    routes, conflicts = route_all(FLOOR, [(WEST, FAR_EAST, 0), (NORTH, NEAR_EAST, 0)])
    assert routes[1][1:4] == [((2, 1), 1), ((2, 2), 3), ((3, 2), 4)]
    assert conflicts == {"merging": 1}


def test_crossing_robot_waits_and_keeps_its_path():
    floor = Floor(("##P###", "##.###", "P....P", "##..S#", "##P.b#"))
    routes, conflicts = route_all(floor, [((0, 2), (5, 2), 0), ((2, 0), (2, 4), 0)])
    assert routes[1] == [((2, 0), 0), ((2, 1), 1), ((2, 2), 3), ((2, 3), 4), ((2, 4), 5)]
    assert conflicts == {"crossing": 1}


def test_head_on_robot_is_rerouted():
    routes, conflicts = route_all(OPEN, [((1, 1), (4, 1), 0), ((5, 1), (1, 1), 0)])
    assert routes[1][-1] == ((1, 1), 6)
    assert any(y != 1 for (_, y), _ in routes[1])
    assert conflicts == {"head_on": 1}


def test_parked_robot_is_driven_round():
    (route,), conflicts = route_all(OPEN, [((1, 1), (5, 1), 0)], parked=[(3, 1)])
    assert route[-1] == ((5, 1), 6)
    assert conflicts == {"parked": 1}


def test_floor_too_crowded_is_refused_at_construction():
    with pytest.raises(InputError, match=r"too crowded.*Lower robots to 9"):
        gym.make("RMFS-Bidirectional-v0", aisles=0, cross_aisles=0, stations=1, robots=10)


def test_two_way_lanes_pay_and_conflicts_rise_with_the_fleet():
    def mean(figure, **keywords):
        env = gym.make("RMFS-v0", orders=100, stations=6, **keywords)
        return np.mean([getattr(play(env, "regret", seed)[0], figure) for seed in range(3)])

    assert mean("cost", lanes="bidirectional") < mean("cost")
    shares = [mean("conflict_share", lanes="bidirectional", robots=n) for n in (3, 12, 24)]
    assert 0 < shares[0] < shares[1] < shares[2] < 1


@pytest.mark.parametrize("lanes", ["unidirectional", "bidirectional"])
def test_pod_is_carried_between_places_along_the_lanes(lanes):
    floor = generate_instance(0, aisles=2, cross_aisles=1).floor
    roads, graph = roads_of(network_of(floor, lanes)), floor.graph(lanes)
    traffic = new_traffic(roads, kinematics_of(roads, Constants(speed=1.0)), 1)
    lane_cells = [cell for cell, kind in graph.nodes(data="kind") if kind == "lane"]
    for source, target in np.random.default_rng(0).permutation(60).reshape(-1, 2).tolist():
        start, goal = roads.place_cells[[source, target]].tolist()
        ways = graph.subgraph([*lane_cells, floor.xy(start), floor.xy(goal)])
        fewest = nx.shortest_path_length(ways, floor.xy(start), floor.xy(goal))
        assert loaded_distance(traffic, source, target) == fewest
        clear(traffic)
        reserve(traffic, start, 0.0, math.inf, -1, 0.0)
        assert plan_route(traffic, start, goal, 0.0, True, 0.0) == fewest
        assert nx.is_path(ways, list(map(floor.xy, traffic.route["cell"][: fewest + 1])))


def earliest_by_brute_force(roads, held, start, goal, loaded):
    """In quarter seconds. A step takes four, and the robot changes its cell half way."""
    moves, reached = roads.moves(start, loaded), defaultdict(set, {0: {start}})
    for tick in count():
        if goal in reached[tick] and not any(at >= tick for at in held[goal]):
            return tick / 4
        reached[tick + 1] |= {cell for cell in reached[tick] if tick not in held[cell]}
        for cell, ahead in (move for move in moves if move[0] in reached[tick]):
            if not ({tick, tick + 1} & held[cell] or {tick + 2, tick + 3} & held[ahead]):
                reached[tick + 4].add(ahead)


@pytest.mark.parametrize("loaded", [False, True])
@pytest.mark.parametrize("lanes", ["unidirectional", "bidirectional"])
def test_rerouting_finds_the_earliest_arrival_between_reservations(lanes, loaded):
    floor, draw = (
        generate_instance(0, aisles=1, cross_aisles=1, stations=1).floor,
        np.random.default_rng(0),
    )
    roads, plain, delayed = roads_of(network_of(floor, lanes)), Roads(floor, lanes), 0
    traffic = new_traffic(roads, kinematics_of(roads, Constants(speed=1.0)), 9)
    cells = sorted(plain.lane_cells | plain.place_cells)
    for _ in range(15):
        start, goal = (plain.pods[pod] for pod in draw.permutation(len(plain.pods))[:2])
        clear(traffic)
        held = defaultdict(set)
        for x, y in (cell for cell in cells if cell != start):
            for first in np.array([0, 30, 60]) + draw.integers(0, 14, 3):
                ticks = range(first, first + draw.integers(1, 16))
                held[x, y] |= {*ticks}
                # Within the quarters by the clearance, so that the best times are whole quarters.
                reserve(
                    traffic, y * floor.width + x, first / 4 + 0.002, ticks.stop / 4 - 0.001, -1, 0.0
                )
        if draw.random() < 0.7:
            held[goal] = set()
            traffic.first_reservation[goal[1] * floor.width + goal[0]] = -1
        ends = (y * floor.width + x for x, y in (start, goal))
        arrival = traffic.route[reroute(traffic, *ends, 0.0, loaded)]["arrival"]
        assert arrival == pytest.approx(earliest_by_brute_force(plain, held, start, goal, loaded))
        delayed += arrival > plain.between(start, goal, loaded)
    assert delayed > 8
