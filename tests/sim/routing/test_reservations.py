"""The reservations against Python lists, and the runs between them against brute force."""

import math

import numpy as np
import pytest
from history import Roads
from test_physics import HEADINGS, closed_form, quickest
from test_size import QUEUES, STORAGE, run_profile

from rmfs_gym import Constants, Floor
from rmfs_gym.sim.routing import reservations
from rmfs_gym.sim.routing.free_spans import is_surely_free
from rmfs_gym.sim.routing.kinematics import kinematics_of
from rmfs_gym.sim.routing.roads import roads_of
from rmfs_gym.sim.routing.runs import holds
from rmfs_gym.sim.routing.runs.router import end_of, plan_runs
from rmfs_gym.sim.routing.traffic import new_traffic
from rmfs_gym.warehouse.floors.network import network_of

FLOOR = Floor(STORAGE + QUEUES["folded"])
SLOW = {"acceleration": 0.4, "turn_time": 0.7, "speed": 1.5, "loaded_speed": 0.8}
PHYSICS = [SLOW, SLOW | {"robot_size": 0.6, "acceleration": 2}, {"turn_time": 3}]


def traffic_for(constants, robots=3, lanes="bidirectional"):
    roads = roads_of(network_of(FLOOR, lanes))
    traffic = new_traffic(roads, kinematics_of(roads, constants), robots)
    reservations.clear(traffic)
    return traffic


def cell_at(x, y):
    return y * FLOOR.width + x


def listed(traffic, cell):
    found, index = [], traffic.first_reservation[cell]
    while index >= 0:
        start, end, _, index = traffic.reservations[index].tolist()
        found.append([start, end])
    return found


def test_reservations_are_lists_in_order_of_time():
    draw, traffic = np.random.default_rng(0), traffic_for(Constants(**SLOW))
    expected, surely_free = {cell: [] for cell in range(4)}, 0
    for now in draw.exponential(1.5, 600).cumsum():
        own = expected[cell := int(draw.integers(4))]
        start = now + draw.uniform(0, 45)
        end, kind = start + draw.uniform(0.1, 2), draw.random()
        if kind < 0.2 and (not own or own[-1][1] >= now):
            reservations.hold_until(traffic, cell, end, now)
            own[-1:] = [[own[-1][0], max(own[-1][1], end)] if own else [now, end]]
        elif kind < 0.3 and own and own[-1][1] >= now:
            assert reservations.cancel_stay(traffic, cell) == own.pop()[0]
        elif not any(a < end and start < b for a, b in own):
            reservations.reserve(traffic, cell, start, end, -1, now)
            own[:] = sorted([*(span for span in own if span[1] >= now), [start, end]])
        assert listed(traffic, cell) == own
        for start in now + draw.uniform(0, 50, 3):
            if is_surely_free(traffic, cell, start, start + 0.5):
                assert not any(a < start + 0.5 and start < b for a, b in own)
                surely_free += 1
    assert surely_free > 200


def test_a_full_table_makes_room_from_the_past_of_any_cell():
    traffic = traffic_for(Constants(**SLOW), robots=2)
    room = len(traffic.reservations)
    # Each robot has room for four crossings of the floor, beside a stay in each cell.
    assert room == FLOOR.width * len(FLOOR.rows) + 2 * 4 * traffic.roads.floor.span
    used = [reservations.reserve(traffic, 1, t, t + 0.5, -1, 0.0) for t in map(float, range(room))]
    assert sorted(used) == list(range(room))
    assert reservations.reserve(traffic, 2, 9.0, 9.5, -1, 1.0) == used[0]
    with pytest.raises(RuntimeError, match="use fewer robots"):
        reservations.reserve(traffic, 3, 9.0, 9.5, -1, 1.0)


def holds_by_sampling(length, constants, loaded):
    """(cells, 2): when the square first touches each cell, and when it has left it. A reader of
    the trajectory draws straight lines between the centres, and both must find it there."""
    seconds, cells = run_profile(
        length, (loaded and constants.loaded_speed) or constants.speed, constants
    )
    reach, centres = (1 + (constants.robot_size or 0)) / 2, np.arange(length + 1)
    read = np.interp(centres, cells, seconds), centres
    enters, leaves = (
        [np.interp(centres + side, way, times) for times, way in ((seconds, cells), read)]
        for side in (-reach, reach)
    )
    return np.column_stack([np.minimum(*enters), np.maximum(*leaves)])


@pytest.mark.parametrize("loaded", [False, True])
@pytest.mark.parametrize("physics", PHYSICS, ids=str)
def test_a_run_leaves_at_the_first_moment_that_is_clear(physics, loaded):
    draw, constants, waited = np.random.default_rng(1), Constants(**physics), 0
    speeds = constants.speed, constants.loaded_speed or constants.speed
    gap, traffic = 1e-3 / max(speeds), traffic_for(constants)
    for _ in range(40):
        reservations.clear(traffic)
        length, departures = int(draw.integers(1, 11)), np.arange(2, 70, 0.004)
        times, is_clear = holds_by_sampling(length, constants, loaded), departures > 0
        # At its end, the robot must have time to leave again.
        leaving = (
            holds_by_sampling(1, constants, loaded)[1, 1] * (1 + (constants.robot_size or 0)) / 2
        )
        times[-1, 1] += leaving
        for nth in draw.integers(1, length + 1, 5).tolist():
            start = 12.0 * len(listed(traffic, nth)) + draw.uniform(0, 9)
            end = start + draw.uniform(0.2, 2.5)
            reservations.reserve(traffic, nth, start, end, -1, 0.0)
            enters, leaves = departures + times[nth, :, None]
            is_clear &= (leaves + gap <= start) | (enters >= end + gap)
        run = traffic, 0, 0, length, cell_at(1, 1), loaded, 2.0
        first = holds.earliest_departure(*run, math.inf)
        assert first == pytest.approx(departures[is_clear][0], abs=0.006)
        assert holds.earliest_departure(*run, first) == first
        assert holds.earliest_departure(*run, first - 0.01) == math.inf
        waited += first > 2
        later = [a for a, _ in listed(traffic, length) if a >= first + times[-1, 1] - leaving]
        assert holds.latest_departure(traffic, length, first + times[-1, 1] - leaving, loaded) == (
            pytest.approx(min(later, default=math.inf) - gap - leaving, abs=1e-6)
        )
    assert 10 < waited < 40


def test_a_point_holds_an_entrance_for_a_turn_and_three_quarters_of_a_short_run():
    traffic, entrance = traffic_for(Constants(**SLOW)), FLOOR.station_lanes[0][-1]
    one_cell = 2 * math.sqrt(1 / 0.4)
    assert holds.least_stay(traffic, entrance, entrance, True) == pytest.approx(
        0.7 + 0.75 * one_cell
    )
    assert holds.least_stay(traffic, cell_at(1, 1), cell_at(1, 1), True) == math.inf


def test_a_square_holds_an_entrance_until_the_next_could_touch_it():
    """Loaded, at 0.8 m/s and 2 m/s^2: a metre takes 1.65 s, and 0.8 m into a stop take 1.2 s."""
    traffic, entrance = traffic_for(Constants(**PHYSICS[1])), FLOOR.station_lanes[0][-1]
    between_robots = 1.65 + 0.7 + 0.6 * 1.65
    stay = holds.least_stay(traffic, entrance, entrance, True)
    assert stay == pytest.approx(between_robots - 1.2, abs=0.002)


def driven(traffic, count):
    """The cells of the leg that was planned last."""
    cells = [FLOOR.xy(traffic.runs[0]["cell"])]
    for _, _, direction, length in traffic.runs[:count].tolist():
        (x, y), (dx, dy) = cells[-1], HEADINGS[direction]
        cells += [(x + nth * dx, y + nth * dy) for nth in range(1, length + 1)]
    return cells


@pytest.mark.parametrize("lanes", ["unidirectional", "bidirectional"])
@pytest.mark.parametrize("physics", PHYSICS, ids=str)
def test_each_kind_of_leg_is_the_quickest_from_any_heading(physics, lanes):
    draw, constants, roads = np.random.default_rng(2), Constants(**physics), Roads(FLOOR, lanes)
    traffic = traffic_for(constants, 0, lanes)
    for turn in range(40):
        start, goal = (roads.pods[pod] for pod in draw.permutation(len(roads.pods))[:2])
        lane, heading = roads.lanes[turn // 4 % 2], int(draw.integers(4))
        legs = (start, goal), (start, goal), (start, lane[-1]), (lane[0], goal)
        (start, goal), loaded = legs[turn % 4], turn % 4 > 0
        if start == lane[0] and turn > 8:  # as robots come to the pick cell, which has a table
            heading = HEADINGS.index(tuple(np.subtract(lane[0], lane[1])))
        count = plan_runs(traffic, cell_at(*start), heading, cell_at(*goal), loaded, 5.0, 0.0)
        cells = driven(traffic, count)
        assert (cells[0], cells[-1]) == (start, goal)
        cells += lane[-2::-1] if goal == lane[-1] else []
        seconds = end_of(traffic, count, cell_at(*goal), loaded) - 5
        assert seconds == pytest.approx(closed_form(constants, cells, HEADINGS[heading], loaded)[0])
        least = quickest(roads, constants, start, HEADINGS[heading], cells[-1], loaded)
        assert seconds == pytest.approx(least, abs=1e-4)


@pytest.mark.parametrize("physics", PHYSICS, ids=str)
def test_way_round_parked_robots_is_the_quickest(physics):
    draw, constants, detours = np.random.default_rng(3), Constants(**physics), 0
    roads, traffic = Roads(FLOOR, "bidirectional"), traffic_for(constants)
    all_moves = roads.moves
    for _ in range(20):
        start, goal, *parked = (roads.pods[pod] for pod in draw.permutation(len(roads.pods))[:14])
        reservations.clear(traffic)
        for place in (start, *parked):
            reservations.reserve(traffic, cell_at(*place), 0.0, math.inf, -1, 0.0)
        heading = int(draw.integers(4))
        count = plan_runs(traffic, cell_at(*start), heading, cell_at(*goal), False, 1.0, 0.0)
        leg = roads, constants, start, HEADINGS[heading], goal, False
        roads.moves = all_moves
        unhindered = quickest(*leg)
        roads.moves = lambda *leg, parked=parked: all_moves(*leg, frozenset(parked))
        least = quickest(*leg)
        assert end_of(traffic, count, cell_at(*goal), False) - 1 == pytest.approx(least)
        assert traffic.router.delay == pytest.approx(least - unhindered, abs=1e-6)
        cells = driven(traffic, count)
        assert listed(traffic, cell_at(*goal))[0][1] == math.inf
        assert all(listed(traffic, cell_at(*cell))[0][1] < 1 + least for cell in cells[:-1])
        detours += least > unhindered + 1e-6
    assert detours > 3


def test_a_leg_reserves_each_cell_with_the_next_and_its_entrance_past_the_arrival():
    traffic, entrance = traffic_for(Constants(**SLOW)), FLOOR.station_lanes[0][-1]
    reservations.reserve(traffic, cell_at(9, 1), 0.0, math.inf, -1, 0.0)
    count = plan_runs(traffic, cell_at(9, 1), 0, entrance, True, 5.0, 0.0)
    cells = [cell_at(*cell) for cell in driven(traffic, count)]
    held = traffic.reservations[traffic.first_reservation[cells]]
    assert held["goes_to"].tolist() == [*cells[1:], -1] and len(cells) > 8
    last = traffic.runs[count - 1]
    arrival = last["departure"] + run_profile(last["length"], 0.8, Constants(**SLOW))[0][-1]
    assert held["end"][-1] == pytest.approx(arrival + 0.7 + 0.75 * 2 * math.sqrt(1 / 0.4))
