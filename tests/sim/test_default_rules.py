"""What the simulator decides and expects by itself, in cases worked on paper."""

import gymnasium as gym
import numpy as np
import pytest
from cases import SHOP, shop
from helpers import ROW_OF_PODS, play

import rmfs_gym

THREE_STATIONS = ("...........", ".PPPPPPPPP.", "...........", "#bS#bS##bS#")


@pytest.mark.parametrize("pod_rule", ["auction", "policy"])
@pytest.mark.parametrize(("first", "calls"), [(0, [0, 1, 2]), (2, [2, 1, 0])])
def test_pod_goes_on_to_the_nearest_station_that_wants_it(pod_rule, first, calls):
    env = shop([[0]] * 3, [0], THREE_STATIONS, order_capacity=1, pod_rule=pod_rule).unwrapped
    env.reset(seed=0)
    assert env.step(env.view.tasks.station.tolist().index(first))[2]
    assert [pick["station"] for pick in env.schedule()["picks"]] == calls


def test_order_auction_weighs_work_against_the_released_lines_if_the_rest_is_hidden():
    # Station 0 has 8 lines and station 1 has one. Of the next order's 3 lines they cover 2 and 1.
    # Of 12 lines they bid 2 x 1/12 and 8/12; with 9 more to come, 2 x 10/21 and 17/21.
    orders = [range(8), [8], [0, 1, 8], range(9)]

    def station(hide):
        rows, fields = (*THREE_STATIONS[:3], "#bS#####bS#"), {"releases": [0, 0, 0.5, 900]}
        schedule = play(shop(orders, [0], rows, fields=fields, hide_unreleased=hide))[1]
        return schedule["orders"][2]["station"]

    assert (station(True), station(False)) == (1, 0)


def test_robot_expects_to_leave_before_the_packing():
    env = shop([[5]], [5], ROW_OF_PODS, pack_time=4).unwrapped
    env.reset(seed=0)
    assert env.view.task_time(0) == 1 + 3 + 6 + 3 + 1


def test_expected_times_count_starts_and_turns():
    # From (1, 1) to (4, 2): a turn and 3 m in 4 s, then a turn and 1 m in 2 s.
    rows = ("......", ".PP...", "....P.", "......", "#bS###")
    env = shop([[2], [1]], [0, 1], rows, acceleration=1, turn_time=3).unwrapped
    observation, _ = env.reset(seed=0)
    assert env.view.robot_time(0, 2) == env.view.empty_time(0, 2) == 3 + 4 + 3 + 2
    own = observation["task_extras"][0, rmfs_gym.TaskExtra.EMPTY_TIME]
    rival = observation["tasks"][0, rmfs_gym.TaskFeature.RIVAL_ARRIVAL]
    scale = env.view.time_scale
    assert (own, rival) == pytest.approx((12 / (12 + scale), 11 / (11 + scale)))


def test_robot_charges_at_the_nearest_free_charger():
    rows = ("#" * 14, "CPPPPPPPPPPPPC", *SHOP[2:])
    for pod, x in ((0, 0), (11, 13)):
        keywords = {"battery_time": 90, "charge_rule": "policy"}
        env = shop([[pod], [5]], [pod], rows, **keywords).unwrapped
        env.reset(seed=0)
        env.step(0)
        assert (env.view.tasks.kind[-1], env.view.tasks.x[-1]) == ("charge", x)


def test_robots_take_their_turns_at_a_busy_charger():
    orders = [[pod] for pod in range(12)] * 2
    keywords = {"battery_time": 90, "charge_time": 5000, "order_rule": "fifo"}
    _, schedule = play(shop(orders, [0, 3, 6, 9], **keywords))
    first_round = sorted(schedule["charges"], key=lambda charge: charge["start"])[:4]
    stopped = [
        max(
            p["end"]
            for p in schedule["picks"]
            if p["robot"] == c["robot"] and p["end"] < c["start"]
        )
        for c in first_round
    ]
    assert len({charge["robot"] for charge in first_round}) == 4 and stopped == sorted(stopped)


@pytest.mark.parametrize(("units", "bundles"), [(1, 0), (2, 1)])
def test_bundle_is_ordered_once_stock_sinks_by_half_a_bundle(units, bundles):
    fields = {"units": [[4]] * 12, "quantities": [[units]], "skus_per_pod": 2}
    env = shop([[5]], [5], fields=fields, bundle_size=4).unwrapped
    env.reset(seed=0)
    assert env.view.stations.open_lines[1] == bundles


def test_bundles_go_where_the_fewest_wait():
    fields = {"units": [[4]] * 12, "quantities": [[4] * 6], "skus_per_pod": 2}
    rows = (*SHOP[:3], "#bR###bS###bR#")
    env = shop([range(6)], [5], rows, fields=fields, bundle_size=4).unwrapped
    env.reset(seed=0)
    assert env.view.stations.open_lines.tolist() == [6, 3, 3]


@pytest.mark.parametrize("fetched", [0, 11])
def test_covered_line_joins_the_task_that_has_a_robot(fetched):
    stock = [[0, 12], *([pod] for pod in range(1, 11)), [11, 12]]
    env = shop([[0], [11], [12]], [fetched], ROW_OF_PODS, stock, {"releases": [0, 0, 1]})
    assert [pick["pod"] for pick in play(env)[1]["picks"] if pick["order"] == 2] == [fetched]


@pytest.mark.parametrize(("units", "winner"), [(1, 0), (2, 5)])
def test_pod_bids_by_the_share_of_the_line_that_it_holds(units, winner):
    # For 4 units, pod 0 bids its 16 m. Pod 5 bids its 6 m over a quarter, or over a half.
    stock = [[0 if pod == 5 else pod] for pod in range(12)]
    fields = {"units": [[units if pod == 5 else 4] for pod in range(12)], "quantities": [[4]]}
    env = shop([[0]], [5], stock=stock, fields=fields, bundle_size=4).unwrapped
    env.reset(seed=0)
    assert env.view.tasks.pod[env.view.tasks.kind == "pick"][0] == winner


def test_replenishment_takes_the_pod_with_the_least_driving_for_each_free_compartment():
    # Pod 11 has one free and drives 6 m. Pod 7 has three free and drives 12 m.
    units = [[{7: 4, 11: 12}.get(pod, 16)] for pod in range(12)]
    fields = {"units": units, "quantities": [[2]], "skus_per_pod": 4}
    env = shop([[5]], [5], fields=fields, bundle_size=4).unwrapped
    env.reset(seed=0)
    assert env.view.tasks.pod[env.view.tasks.kind == "replenish"].tolist() == [7]


def test_saving_is_against_where_the_pods_stand_now():
    rows = (ROW_OF_PODS[0], ".PPPPP_PPPPPP.", *ROW_OF_PODS[2:])
    rules = {"pod_rule": "policy", "storage_rule": "nearest"}
    env = shop([[0], [0]], [0], rows, fields={"releases": [0, 99]}, **rules).unwrapped
    env.reset(seed=0)
    row = env.step(0)[0]["tasks"][0]
    assert (env.view.tasks.x[0], row[rmfs_gym.TaskFeature.SAVING]) == (6, 0)


def test_each_robot_fails_by_a_draw_of_its_own():
    _, schedule = play(gym.make("RMFS-v0", orders=300, failure_interval=1500, repair_time=1))
    first = {failure["robot"]: failure["start"] for failure in schedule["failures"][::-1]}
    times = np.array(list(first.values()))
    assert len(times) > 8 and times.std() > 0.5 * times.mean()
