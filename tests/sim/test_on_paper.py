"""Prices, stock, storage, batteries and failures, in cases small enough to work on paper."""

import math
from collections import Counter

import pytest
from cases import shop
from helpers import ROW_OF_PODS, play

import rmfs_gym

# Cents: 10 a second of a picker, 10 a metre, 1 a second of a robot, 2 of waiting, 20 of lateness.
PRICES = {
    "wage_per_hour": 360,
    "cost_per_km": 100,
    "cost_per_robot_hour": 36,
    "cost_per_order_hour": 72,
    "cost_per_late_hour": 720,
}


def spans(events):
    return [(event["start"], event["end"]) for event in events]


def test_each_price_to_the_cent():
    # Pod 5: a lift, 3 m, a pick from 4 to 14 s, 3 m and a store. Then 1 m to pod 6, a lift,
    # 4 m, a pick from 24 to 34 s, and 2 m. The first order is 4 s late; the second waits 30 s.
    env = shop(
        [[5], [6]], [5], ROW_OF_PODS, fields={"releases": [0, 4], "dues": [10, 40]}, **PRICES
    )
    play(env)
    expected = {
        "cost_wages": 3.40,
        "cost_distance": 1.30,
        "cost_robots": 0.34,
        "cost_waiting": 0.88,
        "cost_lateness": 0.80,
        "cost": 6.72,
        "throughput": 2 * 3600 / 34,
        "lead_time": 22,
        "lead_time_max": 30,
        "late_share": 0.5,
        "tardiness": 2,
        "loaded_distance": 12,
        "hidden_share": 0,
    }
    figures = env.unwrapped.figures()
    assert {name: figures[name] for name in expected} == pytest.approx(expected)
    assert 29 <= figures["lead_time_p95"] <= 30


def test_prices_are_charged_as_they_accrue():
    # The first step runs to 18 s: 1.80 + 0.60 + 0.18, waiting 14 + 14 s, and late 4 + 2 s.
    env = shop(
        [[5], [6]], [5], ROW_OF_PODS, fields={"releases": [0, 4], "dues": [10, 16]}, **PRICES
    )
    env.reset(seed=0)
    _, reward, _, _, info = env.step(0)
    assert (reward, info["elapsed"]) == pytest.approx((-(2.58 + 0.56 + 1.20), 18))


def test_backlog_holds_a_release_back_and_its_due_time_with_it():
    # One order is at the station and one waits. The third comes when the second starts, at 14 s.
    env = shop(
        [[5]] * 3, [5], ROW_OF_PODS, fields={"dues": [20, 20, 19]}, backlog=1, order_capacity=1
    )
    result, schedule = play(env)
    times = [(order["release"], order["due"], order["end"]) for order in schedule["orders"]]
    assert times == [(0, 20, 14), (0, 20, 24), (14, 33, 34)]
    assert result.lead_time == pytest.approx((14 + 24 + 20) / 3)
    assert env.unwrapped.figures()["tardiness"] == pytest.approx((4 + 1) / 3)


def test_units_take_their_time_and_the_robot_leaves_while_the_picker_packs():
    # 3 units take 10 + 2 x 2 s, from 4 to 18 s. The robot leaves 8 s early, has stored the pod at
    # 14 s, and is back with pod 6 at 20 s.
    fields = {"quantities": [[3], [1]]}
    _, schedule = play(shop([[5], [6]], [5], ROW_OF_PODS, fields=fields, unit_time=2, pack_time=8))
    assert spans(schedule["picks"]) == [(4, 18), (20, 30)]


def test_picker_who_packs_keeps_the_next_robot_waiting():
    _, schedule = play(shop([[5], [6]], [5, 6], ROW_OF_PODS, pack_time=8))
    assert spans(schedule["picks"]) == [(4, 14), (14, 24)]


def test_line_is_split_over_two_pods_to_the_cent():
    # Pod 5 gives its 3 units from 4 to 18 s, and is stored at 22 s. Pod 6 gives the other 2 from
    # 28 to 40 s. There is nobody to replenish: 40 s at 0.10, and 13 m.
    stock = [[20 + pod] for pod in range(12)]
    stock[5] = stock[6] = [0]
    fields = {"units": [[3]] * 12, "quantities": [[5]]}
    prices = {"wage_per_hour": 360, "cost_per_km": 100}
    env = shop([[0]], [5], ROW_OF_PODS, stock, fields, bundle_size=4, unit_time=2, **prices)
    result, schedule = play(env)
    assert [(pick["pod"], pick["units"]) for pick in schedule["picks"]] == [(5, 3), (6, 2)]
    assert spans(schedule["picks"]) == [(4, 18), (28, 40)]
    assert (result.cost, result.lines) == (pytest.approx(5.30), 1)
    assert (env.unwrapped.view.skus_on(5), env.unwrapped.view.units_on(6)) == ([], [1])


def test_order_that_lacks_stock_waits_for_a_bundle_to_the_cent():
    # Only pod 10 has room, and 1 unit of the 3 that are wanted. A lift, 3 m to the replenishment
    # station, a put from 4 to 11 s; the order starts, and the pod goes on 9 m to the picker. The
    # pick ends at 30 s, and the way home is 6 m. Two workers for 30 s, and 18 m.
    fields = {"units": [[8]] * 10 + [[1], [8]], "quantities": [[3]], "skus_per_pod": 2}
    prices = {"wage_per_hour": 360, "cost_per_km": 100}
    env = shop([[10]], [10], fields=fields, bundle_size=4, put_time=7, **prices)
    result, schedule = play(env)
    (put,), (order,) = schedule["puts"], schedule["orders"]
    assert (put["sku"], put["pod"], put["start"], put["end"], order["start"]) == (10, 10, 4, 11, 11)
    assert (result.makespan, result.distance, result.cost) == (30, 18, pytest.approx(7.80))
    figures = env.unwrapped.figures()
    assert (figures["bundles"], figures["short_share"]) == (1, 1)
    assert figures["stock_level"] == pytest.approx((89 + put["units"] - 3) / 96)


def test_orders_reserve_their_units_first_come_first_served():
    # The 2 units in stock would do for the second order, but the first has asked before it.
    fields = {"units": [[4]] * 10 + [[2], [4]], "quantities": [[3], [1]], "skus_per_pod": 2}
    _, schedule = play(shop([[10], [10]], [10], fields=fields, bundle_size=4))
    assert min(order["start"] for order in schedule["orders"]) == schedule["puts"][0]["end"]


def test_stock_that_cannot_serve_the_orders_is_refused():
    fields = {"units": [[3]] * 12, "quantities": [[2], [2]]}
    with pytest.raises(rmfs_gym.InputError, match="replenish"):
        shop([[0], [0]], [5], ROW_OF_PODS, fields=fields, bundle_size=4)


GAPS = ("..............", ".PPP_PP_PPPP_.", "..............", "######bS######")


@pytest.mark.parametrize(
    ("rule", "x", "metres"), [("fixed", 1, 8 + 8), ("nearest", 7, 8 + 2), ("manhattan", 7, 8 + 2)]
)
def test_pod_is_stored_where_its_rule_says(rule, x, metres):
    result, schedule = play(shop([[0]], [0], GAPS, storage_rule=rule))
    assert (schedule["robots"][0]["track"][-1][1], result.distance) == (x, metres)


def test_random_storage_draws_each_free_place_alike():
    env = shop([[0]], [0], GAPS, storage_rule="random")
    xs = Counter(play(env, seed=seed)[1]["robots"][0]["track"][-1][1] for seed in range(80))
    assert xs.keys() == {1, 4, 7, 12} and min(xs.values()) >= 10


def test_turnover_brings_a_pod_in_demand_near_and_takes_another_far():
    def last_place(orders):
        env = shop(orders, [0], GAPS, storage_rule="turnover", order_rule="fifo", order_capacity=1)
        env.reset(seed=0)
        env.step(0)
        return env.unwrapped.view.pods.x[0]

    assert last_place([[0]] * 3 + [[1]]) == 7
    assert last_place([[0]] + [[pod] for pod in range(1, 9)] * 2) in (1, 12)


def test_policy_stores_a_pod_beside_the_next_task():
    # Pod 0 leaves x = 1, and the next task is pod 8 at x = 11. Row 0 is the old place.
    env = shop([[0], [8]], [0], GAPS, storage_rule="policy")
    env.reset(seed=0)
    observation = env.step(0)[0]
    view = env.unwrapped.view
    assert view.is_storage_decision and not observation["action_mask"][-1]
    assert view.tasks.x[0] == 1 and {7, 12} <= set(view.tasks.x)
    metres = observation["tasks"][: len(view.tasks)] * view.distance_scale
    assert metres[:, rmfs_gym.TaskFeature.NEXT_TASK_DISTANCE] == pytest.approx(
        abs(view.tasks.x - 11)
    )
    env.step(view.tasks.x.tolist().index(12))
    assert (view.time, view.robot_time(0, 8)) == (1 + 8 + 10 + 7 + 1, 1)


def test_battery_drains_by_the_metre_and_charges_by_the_missing_share():
    # Pods 0 and 1 take 16 and 14 m loaded, at 1.25 s each, with 1 m empty between them: 38.5 of
    # 150 s. From x = 2 the charger is 11 m away, so 49.5 s are missing: a third of 100 s.
    batteries = {"battery_time": 150, "charge_time": 100, "charge_rule": "policy"}
    env = shop([[0], [1], [11]], [0], **batteries)
    env.reset(seed=0)
    view = env.unwrapped.view
    env.step(0)
    assert (view.robots.battery[0], view.tasks.kind[-1]) == (130, "pick")
    env.step(0)
    assert (view.time, view.robots.battery[0], view.tasks.kind[-1]) == (55, 111.5, "charge")
    env.step(len(view.tasks) - 1)
    assert (view.time, view.robots.battery[0]) == (pytest.approx(66 + 33), 150)
    env.step(0)
    schedule = env.unwrapped.schedule()
    assert spans(schedule["charges"]) == [(66, pytest.approx(99))]
    assert rmfs_gym.check_schedule(schedule) == [] and env.unwrapped.figures()["charges"] == 1


def test_robot_that_is_never_told_to_charge_does_so_in_time():
    env = shop([[0], [11]] * 10, [0], battery_time=120, order_capacity=1, order_rule="fifo")
    _, schedule = play(env)
    assert len(schedule["charges"]) >= schedule["distance"] // 120 > 1


def test_broken_robot_stands_for_its_repair_and_blocks_its_pod():
    # After 18 s of work, a failure every second is certain. Robot 1 is idle but cannot have pod 5
    # for the order of 20 s until the repair ends, at 68 s. It then needs 1 m and 14 s.
    failures = {"failure_interval": 1, "repair_time": 50}
    env = shop([[5], [5]], [5, 6], ROW_OF_PODS, fields={"releases": [0, 20]}, **failures)
    result, schedule = play(env)
    assert schedule["failures"][0] == {"robot": 0, "start": 18, "end": 68}
    assert (schedule["picks"][1]["robot"], result.makespan) == (1, 68 + 1 + 14)


def test_failures_come_with_work_and_not_with_idle_time():
    # A trip is 18 s of work, in which a failure has the chance 1 - exp(-18 / 60), or 26%.
    fields = {"releases": range(0, 100_000, 100)}
    env = shop([[5]] * 1000, [5], ROW_OF_PODS, fields=fields, failure_interval=60, repair_time=5)
    rmfs_gym.run_episode(env, "nearest", 0)
    assert env.unwrapped.figures()["failures"] / 1000 == pytest.approx(1 - math.exp(-0.3), abs=0.04)


def test_a_robot_does_not_fail_before_its_work_is_used_up():
    # The chance of a failure in a trip of 18 s is 1 - exp(-1); one second more would give 65%.
    fields = {"releases": range(0, 2_000_000, 100)}
    env = shop([[5]] * 20_000, [5], ROW_OF_PODS, fields=fields, failure_interval=18, repair_time=5)
    failures = rmfs_gym.run_episode(env, "nearest", 0).failures
    assert failures / 20_000 == pytest.approx(1 - math.exp(-1), abs=0.01)
