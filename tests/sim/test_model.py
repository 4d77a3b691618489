"""Cases small enough to work on paper."""

import pytest
from helpers import RING, ROW_OF_PODS, play, tiny_env

TWO_STATIONS = ("..........", ".PPPPPPPP.", "..........", "#bS####bS#")


@pytest.mark.parametrize("conflict_free", [False, True])
def test_two_robots_and_one_order_to_the_cent(conflict_free):
    # Robot 0 lifts until 1 s, drives 3 m, picks from 4 to 14 s, and has 7 m home round the ring.
    # Robot 1 drives 7 m round the ring to the buffer, moves up 1 m from 14 to 15 s, picks until
    # 25 s, and has 2 m home. 25 s at 0.10 and 20 m at 0.10 make 4.50.
    prices = {"wage_per_hour": 360, "cost_per_km": 100}
    env = tiny_env(RING, [[0, 1]], [0, 1], conflict_free=conflict_free, **prices)
    result, schedule = play(env)
    assert (round(result.cost, 2), round(result.makespan, 2), result.distance) == (4.50, 25, 20)
    assert [round(pick["start"], 2) for pick in schedule["picks"]] == [4, 15]
    assert result.picker_utilisation == pytest.approx(20 / 25, abs=1e-3)
    assert schedule["robots"][0]["track"][:6] == [
        [0, 1, 1, -1],
        [1, 1, 1, 0],
        [2, 1, 2, 0],
        [3, 1, 3, 0],
        [4, 2, 3, 0],
        [14, 2, 3, 0],
    ]


def test_covered_order_goes_first_and_joins_the_pod_being_picked():
    stock = [[0, 20], *([pod] for pod in range(1, 12))]
    orders = [[0], [5], [20]]
    result, schedule = play(tiny_env(ROW_OF_PODS, orders, [0], stock, order_capacity=1))
    assert [pick["order"] for pick in schedule["picks"]] == [0, 2, 1]
    assert schedule["picks"][1]["start"] == schedule["picks"][0]["end"]
    assert result.pile_on == 1.5

    env = tiny_env(ROW_OF_PODS, orders, [0], stock, order_capacity=1, order_rule="fifo")
    assert [pick["order"] for pick in play(env)[1]["picks"]] == [0, 1, 2]


def test_station_that_covers_an_order_outbids_a_less_loaded_one():
    # Station 0 gets order 0, of three lines. Station 1 has nothing and nominates order 1, the
    # oldest, but station 0 bids 1 * (1 - 4/5) for it against 0.
    _, schedule = play(tiny_env(TWO_STATIONS, [[0, 1, 2], [2], [7]], [0]))
    assert [order["station"] for order in schedule["orders"]] == [0, 0, 1]


@pytest.mark.parametrize(("far_pod", "pods"), [(3, {3}), (0, {5, 6})])
def test_pod_auction_divides_distance_by_lines(far_pod, pods):
    # Pods 5 and 6 bid 6 m for a line each. A pod with both bids 10 / 2 from x = 4, 16 / 2 from 1.
    stock = [[30 + pod] for pod in range(12)]
    stock[5], stock[6], stock[far_pod] = [0], [1], [0, 1]
    _, schedule = play(tiny_env(ROW_OF_PODS, [[0, 1]], [0], stock))
    assert {pick["pod"] for pick in schedule["picks"]} == pods


@pytest.mark.parametrize("pod_rule", ["auction", "policy"])
def test_pod_goes_straight_from_station_to_station(pod_rule):
    # 3 m to station 0, 8 m on to station 1, and 9 m home.
    env = tiny_env(TWO_STATIONS, [[0], [0]], [0], order_capacity=1, pod_rule=pod_rule)
    result, _ = play(env)
    assert (result.decisions, result.distance, result.makespan) == (1, 20, 1 + 3 + 10 + 8 + 10)


def test_task_for_a_full_station_waits_for_a_place():
    # With no buffer the second robot is sent when the first leaves the pick cell, at 14 s.
    _, schedule = play(tiny_env(ROW_OF_PODS, [[5, 6]], [5, 6], buffer=0))
    assert schedule["robots"][1]["track"][1:3] == [[14, 7, 1, -1], [15, 7, 1, 6]]


def test_released_order_waits_for_its_time_and_its_dispatch_period():
    env = tiny_env(ROW_OF_PODS, [[5], [5]], [5], releases=[0, 100], dispatch_period=3)
    result, _ = play(env)
    assert result.makespan == 102 + 14
    assert result.lead_time == (14 + 16) / 2


def test_parked_robot_steps_aside_and_its_metres_count():
    # Robot 0 is asked first and takes the pod under which robot 1 stands.
    free, _ = play(tiny_env(ROW_OF_PODS, [[5]], [2, 5]))
    careful, schedule = play(tiny_env(ROW_OF_PODS, [[5]], [2, 5], conflict_free=True))
    assert len({tuple(row[1:3]) for row in schedule["robots"][1]["track"]}) == 2
    assert careful.distance == free.distance + careful.conflict_detour > free.distance


def test_nearby_rule_gives_each_station_the_order_beside_it():
    def stations(order_rule):
        env = tiny_env(TWO_STATIONS, [[7], [0]], [0], order_capacity=1, order_rule=order_rule)
        return [order["station"] for order in play(env)[1]["orders"]]

    assert (stations("auction"), stations("nearby")) == ([0, 1], [1, 0])
