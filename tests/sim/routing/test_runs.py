"""Legs with physics among other robots' reservations: on paper, and against the manual's rules."""

import math
from collections import defaultdict

import numpy as np
import pytest
from test_physics import HEADINGS, run_time
from test_reservations import FLOOR, PHYSICS, SLOW, cell_at, holds_by_sampling, listed, traffic_for

from rmfs_gym import Constants, Floor, generate_instance
from rmfs_gym.sim.routing import entrances, reservations
from rmfs_gym.sim.routing.kinematics import kinematics_of
from rmfs_gym.sim.routing.roads import roads_of
from rmfs_gym.sim.routing.runs import junctions, windowed
from rmfs_gym.sim.routing.runs.router import end_of, plan_runs
from rmfs_gym.sim.routing.runs.search import search
from rmfs_gym.sim.routing.traffic import CONFLICT_NAMES, new_traffic
from rmfs_gym.warehouse.floors.network import network_of

EAST, SOUTH, WEST, NORTH = range(4)
# At 2 m/s and 1 m/s^2, a stop loses 2 s. From 4 m on, s metres take s / 2 + 2 seconds.
QUICK = {"speed": 2, "acceleration": 1}
CORRIDOR = Floor(("P" + "." * 15 + "P", "#" * 14 + "bS#"))
LOOP = Floor(("P" + "." * 15 + "P", "#." + "#" * 13 + ".#", "#" + "." * 15 + "#", "#bS" + "#" * 14))


def traffic_on(floor, lanes="bidirectional", robots=3, **physics):
    roads = roads_of(network_of(floor, lanes))
    traffic = new_traffic(roads, kinematics_of(roads, Constants(**physics)), robots)
    reservations.clear(traffic)
    return traffic


def eastwards(floor, held, **physics):
    """The runs (departure, x, length) from x = 0 to 16 at time 0, and the conflicts."""
    traffic = traffic_on(floor, **QUICK, **physics)
    reservations.reserve(traffic, 0, 0.0, math.inf, -1, 0.0)
    for x, start, end, goes_to in held:
        reservations.reserve(traffic, x, start, end, goes_to, 0.0)
    count = plan_runs(traffic, 0, EAST, 16, False, 0.0, 0.0)
    runs = [(round(t, 2), cell, length) for t, cell, _, length in traffic.runs[:count].tolist()]
    conflicts = [n for n, count in zip(CONFLICT_NAMES, traffic.conflicts, strict=True) if count]
    router = traffic.router
    assert (router.routes, router.conflicted) == (1, len(conflicts))
    lost = end_of(traffic, count, 16, False) - 10
    assert router.delay == pytest.approx(lost if conflicts else 0)
    assert router.detour == sum(length for *_, length in runs) - 16
    return runs, conflicts


@pytest.mark.parametrize(
    ("held", "runs", "conflicts"),
    [
        # It is in x = 10 from 5.75 to 6.25 s.
        ([(10, 1, 5.7, -1), (10, 6.3, 9, -1)], [(0, 0, 16)], []),
        # A wait that is shorter than a stop is spent at the start.
        ([(10, 5, 7.5, -1)], [(1.75, 0, 16)], ["crossing"]),
        ([(10, 5, 7.5, 11)], [(1.75, 0, 16)], ["merging"]),
        # For a longer one it drives up to x = 9, in 6.5 s. From rest, its trajectory shows it
        # in the next cell after half of the 1.41 s to that cell's centre.
        ([(10, 5, 8.5, -1)], [(0, 0, 9), (7.79, 9, 7)], ["crossing"]),
        ([(10, 5, 20, 11)], [(0, 0, 9), (19.29, 9, 7)], ["merging"]),
        ([(1, 0, 9, -1)], [(8.29, 0, 16)], ["crossing"]),
        ([(2, 0, 9, -1)], [(0, 0, 1), (8.29, 1, 15)], ["crossing"]),
        # Only the first conflict is counted. From x = 5, it takes 4.25 s to enter x = 12.
        ([(6, 0, 9, 7), (12, 5, 20, -1)], [(0, 0, 5), (15.75, 5, 11)], ["merging"]),
    ],
)
def test_waiting_for_a_crossing_robot_on_paper(held, runs, conflicts):
    assert eastwards(CORRIDOR, held) == (runs, conflicts)


def test_a_robot_does_not_wait_where_another_will_come():
    """x = 9 is wanted before x = 10 is free, so it has to leave later instead."""
    runs, _ = eastwards(CORRIDOR, [(10, 5, 12, -1), (9, 9, 10, -1)])
    assert runs == [(6.25, 0, 16)]


def test_a_long_wait_is_worth_a_way_round():
    """Eight short runs take 16 s."""
    assert eastwards(LOOP, [(10, 5, 23, -1)])[0] == [(0, 0, 9), (22.29, 9, 7)]
    runs, conflicts = eastwards(LOOP, [(10, 5, 24, -1)])
    assert ([length for *_, length in runs], conflicts) == ([1, 2, 14, 2, 1], ["crossing"])


def test_an_oncoming_robot_is_waited_out_or_driven_round_whichever_is_quicker():
    """The way round takes 2 + 2.83 + 9 + 2.83 + 2 s."""
    (*_, (departure, x, length)), conflicts = eastwards(LOOP, [(10, 5, 9, 9)])
    assert (x + length, departure + length / 2 + 2, conflicts) == (16, 3.25 + 10, ["head_on"])
    runs, conflicts = eastwards(LOOP, [(10, 5, 15, 9)])
    assert ([start for start, *_ in runs], conflicts) == ([0, 2, 4.83, 13.83, 16.66], ["head_on"])


def test_a_search_tries_on_until_the_only_way_is_free():
    (run,), conflicts = eastwards(CORRIDOR, [(10, 5, 300, 9)])
    assert (run, conflicts) == ((294.25, 0, 16), ["head_on"])


@pytest.mark.parametrize(
    ("held", "window", "runs"),
    [
        # 1.75 s become 2, and 2.25 s become 4, which is longer than a stop takes.
        ([(10, 5, 7.5, -1)], 60, [(2, 0, 16)]),
        ([(10, 5, 8, -1)], 60, [(0, 0, 9), (8.5, 9, 7)]),
        # Its window ends after 6.25 s, between the runs of 8 and of 9 m.
        ([], 6.25, [(0, 0, 9), (6.5, 9, 7)]),
        ([], 6, [(0, 0, 8), (6, 8, 8)]),
        ([], 1.5, [(2 * x, x, 1) for x in range(16)]),
    ],
)
def test_a_window_rounds_waits_and_cuts_runs_on_paper(held, window, runs):
    assert eastwards(CORRIDOR, held, planning_window=window)[0] == runs


def test_a_plan_comes_at_the_next_whole_second():
    traffic = traffic_on(CORRIDOR, **QUICK, planning_window=9)
    assert [windowed.begin_leg(traffic, time) for time in (0.0, 0.2, 3.0, 3.01)] == [0, 1, 3, 4]


def plan_crowd(traffic, floor, draw, legs, robots):
    """Robots go from pod to pod in turn. Yields each leg's start, heading and runs."""
    free = draw.permutation(floor.pod_cells).tolist()
    fleet = [[0.0, free.pop(), EAST] for _ in range(robots)]
    for _, cell, _ in fleet:
        reservations.reserve(traffic, cell, 0.0, math.inf, -1, 0.0)
    for _ in range(legs):
        robot = min(fleet)
        now, start, heading = robot
        goal, loaded = free.pop(draw.integers(len(free))), draw.random() < 0.5
        count = plan_runs(traffic, start, heading, goal, loaded, now, now)
        runs = traffic.runs[:count].tolist()
        yield now, heading, loaded, runs
        free.append(start)
        robot[:] = end_of(traffic, count, goal, loaded) + draw.uniform(0, 2), goal, runs[-1][2]


@pytest.mark.parametrize("window", [7, 25])
def test_a_crowd_keeps_the_rules_of_the_window(window):
    constants = Constants(**SLOW, planning_window=window)
    traffic, stops, seen = traffic_for(constants, 12), defaultdict(list), defaultdict(int)
    for now, heading, loaded, runs in plan_crowd(traffic, FLOOR, np.random.default_rng(0), 250, 12):
        speed = constants.loaded_speed if loaded else constants.speed
        began = ready = math.ceil(now)
        # A search that finds no way tries again later, and the waits then count from there.
        is_late, own = False, []
        for index, (departure, cell, direction, length) in enumerate(runs):
            arrived = ready
            ready += 0.7 * (1 - np.dot(HEADINGS[heading], HEADINGS[direction]))
            waits = (departure - ready) / 2
            is_late = index == 0 and waits != pytest.approx(round(waits))
            assert waits > -1e-9 and (is_late or waits == pytest.approx(round(waits), abs=1e-6))
            ends = began + window * ((departure - began + 1e-6) // window + 1)
            if waits < 1e-6:
                assert departure + run_time(length - 1, speed, 0.4) < ends + 1e-6
            enters = departure + holds_by_sampling(length, constants, loaded)[:, 0]
            for nth in range(1, length + 1):
                ahead = cell + nth * cell_at(*HEADINGS[direction])
                for since, until in stops[ahead]:
                    assert departure >= until - 1e-6 or since > enters[nth]
                    seen["behind a stop"] += 0 <= departure - until < 2
            own.append((cell, arrived if index else -math.inf, departure))
            heading, ready = direction, departure + run_time(length, speed, 0.4)
            seen["waits"] += waits > 0.5
            seen["late"] += is_late
        for cell, since, until in own:
            stops[cell].append((since, until))
    assert min(seen["waits"], seen["behind a stop"]) > 30 > seen["late"]


def test_a_follower_stops_only_where_no_run_has_begun_towards():
    """The leader is in x = 9 from 12.25 s on, in a run that begins at 7 s or at 6 s."""

    def follower(run_start):
        traffic = traffic_on(CORRIDOR, **QUICK, planning_window=60)
        leader = reservations.reserve(traffic, 9, 12.25, 12.75, -1, 0.0)
        traffic.visits[leader]["run_start"] = run_start
        latest = windowed.last_departure(traffic, 9, 6.5, False)
        return windowed.first_departure(traffic, 0, EAST, 9, 16, False, 0.0, math.inf), latest

    assert follower(7) == (0, 7)
    # It touches x = 9 after 5.5 s, so it may start at 7.25 s, which is rounded up.
    assert follower(6) == (8, 6)


def test_a_run_notes_where_it_stops_and_where_its_window_ends():
    traffic = traffic_on(CORRIDOR, **QUICK, planning_window=6)
    reservations.reserve(traffic, 0, 0.0, math.inf, -1, 0.0)
    plan_runs(traffic, 0, EAST, 16, False, 2.5, 0.0)
    visits = [traffic.visits[traffic.first_reservation[x]].tolist() for x in (0, 5, 8, 12)]
    assert visits == [(0, 3, 0), (3, 0, 0), (3, 9, 9), (9, 0, 0)]
    assert listed(traffic, 8) == [pytest.approx([8, 10], abs=0.01)]


@pytest.mark.parametrize("lanes", ["unidirectional", "bidirectional"])
def test_a_leap_ends_at_the_next_cell_where_a_loaded_robot_could_turn(lanes):
    for floor in (generate_instance(0, aisles=2, cross_aisles=1).floor, FLOOR):
        graph, roads = floor.graph(lanes), roads_of(network_of(floor, lanes))
        lane = {cell for cell, kind in graph.nodes(data="kind") if kind == "lane"}
        for leaps, ways, sign in zip(
            junctions.leaps_of(roads), (graph, graph.reverse()), (1, -1), strict=True
        ):
            for start in lane:
                for direction, (dx, dy) in enumerate(sign * np.array(HEADINGS)):
                    (x, y), cells = start, 0
                    while ways.has_edge((x, y), (x + dx, y + dy)):
                        x, y, cells = x + dx, y + dy, cells + 1
                        beside = {(x + dy, y + dx), (x - dy, y - dx)} & lane & {*ways[x, y]}
                        if (
                            beside
                            or (x, y) not in lane
                            or not ways.has_edge((x, y), (x + dx, y + dy))
                        ):
                            break
                    assert leaps[start[1] * floor.width + start[0], direction] == cells


def test_a_freed_place_travels_back_along_the_lane_before_its_next_user_may_arrive():
    """Loaded, a cell takes 2.5 s from rest to rest, and a square has cleared its cell after 2 s.
    The next one moves up 1.5 s after it, and they come to the entrance 2.5 + 0.5 + 1.5 s apart."""
    physics = {"acceleration": 1, "turn_time": 0.5, "speed": 2, "loaded_speed": 0.5}
    traffic, lane = traffic_for(Constants(**physics, robot_size=0.6)), FLOOR.station_lanes[1]
    # The entrance is two cells from here, so a leg may begin one cell's time before it opens.
    start = lane[-1] - 2 * FLOOR.width
    assert {entrances.take_place(traffic, start, lane[-1]) for _ in lane} == {-2}
    times, begins = [100.0, 101.0, *(130.0 + 10 * np.arange(len(lane)))], []
    for now in times:
        entrances.free_place(traffic, 1, now)
        begins.append(entrances.take_place(traffic, start, lane[-1]))
    opens = np.array(times) + (len(lane) - 1) * 1.5 + 2
    opens[1] = opens[0] + 4.5
    assert begins == pytest.approx(opens - 2, abs=0.01)


@pytest.mark.parametrize(
    ("pod", "there", "back"),
    [
        # Eastwards it crosses over at once, and westwards only near the station.
        ((1, 1), [(1, 1), (1, 2), (6, 2), (6, 7)], [(7, 7), (7, 2), (1, 2), (1, 1)]),
        ((12, 1), [(12, 1), (12, 6), (6, 6), (6, 7)], [(7, 7), (7, 2), (12, 2), (12, 1)]),
    ],
)
def test_of_equally_quick_ways_robots_take_those_that_keep_oncoming_ones_apart(pod, there, back):
    rows = ["#" * 14, "#P" + "#" * 10 + "P#", *["." * 14] * 5, "######bS######"]
    floor = Floor(rows)
    traffic = traffic_on(floor, robots=0, **QUICK, turn_time=1)

    def corners(start, heading, goal):
        ends = (y * floor.width + x for x, y in (start, goal))
        count = plan_runs(traffic, next(ends), heading, next(ends), True, 0.0, 0.0)
        return [*map(floor.xy, traffic.runs["cell"][:count]), goal]

    assert (corners(pod, SOUTH, (6, 7)), corners((7, 7), EAST, pod)) == (there, back)


@pytest.mark.parametrize("physics", PHYSICS, ids=str)
def test_a_search_finds_the_quickest_leg_if_its_limit_allows_just_that(physics):
    draw, traffic = np.random.default_rng(4), traffic_for(Constants(**physics))
    for turn in range(60):
        start, goal = draw.permutation(FLOOR.pod_cells)[:2].tolist()
        goal = FLOOR.station_lanes[turn % 2][-1] if turn % 3 == 0 else goal
        leg = traffic, start, int(draw.integers(4)), goal, turn % 3 < 2, 2.0
        end = end_of(traffic, search(*leg, math.inf), goal, leg[4])
        assert end_of(traffic, search(*leg, end + 1e-3), goal, leg[4]) == pytest.approx(end)
        assert search(*leg, end - 0.01) == 0
