"""Reordering, forecasts and traffic on paper, with unequal times and two of each station."""

import pytest
from cases import SHOP, shop
from helpers import ROW_OF_PODS, play

from rmfs_gym import ContextExtra

# As in SHOP, pod i stands at x = i + 1.
TWO_PICKERS = (*ROW_OF_PODS[:3], "bS##########bS")
TWO_REPLENISHERS = (*SHOP[:3], "bR####bS###bR#")


def started(env):
    env.reset(seed=0)
    return env.unwrapped.view


def send(env, **columns):
    """The asked robot takes the row with these values."""
    rows = env.unwrapped.view.tasks
    (row,) = [at for at in range(len(rows)) if all(rows[n][at] == v for n, v in columns.items())]
    return env.step(row)


def stocked(orders, quantities, units, compartments, robot_pods=(0,), fields=None, **keywords):
    """Bundles hold 4 units."""
    fields = {
        "units": [[count] for count in units],
        "quantities": quantities,
        "skus_per_pod": compartments,
        **(fields or {}),
    }
    return shop(orders, list(robot_pods), fields=fields, bundle_size=4, **keywords)


@pytest.mark.parametrize(("last_pod", "bundles"), [(16, 0), (12, 1)])
def test_routine_bundles_leave_a_fiftieth_of_the_compartments_free(last_pod, bundles):
    # The order takes SKU 0 half a bundle below its start. Of 60 compartments, 1 or 2 are free.
    env = stocked([[0]], [[2]], [20] * 11 + [last_pod], compartments=5)
    assert started(env).stations.open_lines[1] == bundles


def test_an_urgent_bundle_may_take_that_fiftieth():
    # 4 compartments are free, and 3 are spare. The order lacks 1 unit, and gets a whole bundle.
    env = stocked([[11]], [[3]], [20] * 11 + [2], 5, fields={"spare_compartments": 3})
    assert [put["units"] for put in play(env)[1]["puts"]] == [4]


def test_demand_that_waits_counts_towards_reordering():
    # 8 units less the 9 wanted are -1. It takes two bundles to get above 8 less half a bundle.
    env = stocked([[0], [1]], [[9], [1]], [8] * 12, compartments=4)
    assert started(env).stations.open_lines[1] == 2


def test_a_sku_is_reordered_each_time_that_it_sinks():
    releases = {"releases": [0, 300, 600, 900]}
    env = stocked([[0]] * 3 + [[1]], [[4]] * 3 + [[1]], [16] * 12, 6, fields=releases)
    assert [(put["sku"], put["start"] // 300) for put in play(env)[1]["puts"]] == [
        (0, 0),
        (0, 1),
        (0, 2),
    ]


def test_each_put_lets_the_replenisher_request_a_further_pod():
    # The five picks are over before the first put is, and the next comes after 3000 s.
    orders, fields = [[sku] for sku in range(6)], {"releases": [0] * 5 + [3000]}
    env = stocked(orders, [[4]] * 5 + [[1]], [4] * 12, 2, range(7), fields, put_time=200)
    assert [put["end"] < 3000 for put in play(env)[1]["puts"]] == [True] * 5


def test_a_replenisher_requests_no_more_pods_than_it_has_places():
    # Five SKUs sell out, and each pod has room for one bundle. The station holds two robots.
    env = stocked([[sku] for sku in range(5)], [[4]] * 5, [4] * 12, compartments=2)
    view = started(env)
    assert (view.stations.open_lines[1], view.stations.free_places[1]) == (5, 2)
    assert (view.tasks.kind == "replenish").sum() == 2


def test_waiting_bundles_are_observed_for_each_replenisher():
    orders = [[sku] for sku in range(5)]
    env = stocked(orders, [[4]] * 5, [4] * 12, compartments=2, rows=TWO_REPLENISHERS)
    observation, _ = env.reset(seed=0)
    assert env.unwrapped.view.stations.open_lines[1:].tolist() == [3, 2]
    assert observation["context_extras"][ContextExtra.BUNDLES] == pytest.approx(2.5 / (2.5 + 4))


def test_each_bundle_adds_its_put_time_to_the_forecast():
    # Only pod 10 has room. From x = 1 it is 10 m, a lift, 3 m, a put of 7 s, 3 m and a store.
    # The order of 2 s brings a second bundle, while the robot is on its way.
    units, releases = [12] * 10 + [1, 12], {"releases": [0, 2]}
    env = stocked([[3], [4]], [[2], [2]], units, 3, (0, 3, 4), releases, put_time=7)
    view = started(env)
    send(env, kind="replenish")
    assert (view.time, view.robots.free_at[0]) == (0, 25)
    send(env, pod=3)
    assert (view.time, view.robots.free_at[0]) == (2, 25 + 7)


@pytest.mark.parametrize(("goes_on", "free_at"), [(False, 20 + 7 + 1), (True, 20 + 24 + 9 + 1)])
def test_the_forecast_counts_a_second_station_only_if_the_pod_goes_on(goes_on, free_at):
    # Pod 5 leaves the left station after a lift, 9 m and a pick. Home is 7 m. Or it is 14 m to
    # the right station, a pick, and 9 m home.
    env = shop([[5], [5, 0]], [5, 0], TWO_PICKERS, order_capacity=1, station_to_station=goes_on)
    view = started(env)
    send(env, pod=5, station=0)
    assert (view.time, view.robots.free_at[0]) == (0, free_at)


def test_manhattan_storage_counts_from_the_station_that_the_pod_leaves():
    rows = (TWO_PICKERS[0], "._PPPPPPPPPP_.", *TWO_PICKERS[2:])
    _, schedule = play(shop([[4], [5]], [4, 5], rows, order_capacity=1, storage_rule="manhattan"))
    ends = {p["station"]: schedule["robots"][p["robot"]]["track"][-1][1] for p in schedule["picks"]}
    assert ends == {0: 1, 1: 12}


def test_a_robot_that_waits_for_the_charger_expects_its_own_charge_after_the_other_s():
    # Robot 1 is home at 26 s, and reaches the charger at 37 s with 70 - 14 x 1.25 - 11 = 41.5 s
    # left: 57 s of charging. Robot 0 is home at 38 s with 70 - 16 x 1.25 = 50 s: 40 s.
    fields = {"releases": [0, 0, 45]}
    env = shop([[0], [1], [6]], [0, 1, 6], fields=fields, battery_time=70, charge_time=140)
    view = started(env)
    send(env, pod=0)
    send(env, pod=1)
    assert view.time == 45
    assert view.robots.free_at[:2] == pytest.approx([37 + 57 + 40, 37 + 57])


@pytest.mark.parametrize(("battery", "blocker"), [(1001, 0), (1003, -1)])
def test_a_robot_that_steps_aside_on_its_last_metres_blocks_the_pod_above_it(battery, blocker):
    # 40 trips of 20 s leave robot 0 with 201 or 203 s. The metre to pod 1 takes the first below
    # a fifth of its battery.
    releases = [*range(0, 4100, 100), 4000]
    env = shop(
        [[0]] * 41 + [[8]],
        [0, 5, 9],
        fields={"releases": releases},
        battery_time=battery,
        conflict_free=True,
    )
    view = started(env)
    while view.time < 4000:
        env.step(0 if view.robot == 0 else view.wait_action)
    while view.robot == 0:
        env.step(view.wait_action)
    send(env, pod=0)
    assert (view.time, view.robots.battery[0], view.robots.x[0]) == (4000, battery - 801, 2)
    assert view.pods.robot[1] == blocker


@pytest.mark.parametrize("physics", [{}, {"acceleration": 0.5, "turn_time": 0.7}])
def test_the_detour_is_what_robots_drive_beyond_their_shortest_ways(physics):
    # Each robot fetches the pod above it: to the entrance at x = 2, 5 m of queue, and back.
    pods, rows = [0, 3, 4, 7, 10], (*ROW_OF_PODS[:3], "##bbbbbS######")
    env = shop([[pod] for pod in pods], pods, rows, conflict_free=True, pick_time=1, **physics)
    view = started(env)
    for _ in pods:
        send(env, pod=pods[view.robot])
    figures = env.unwrapped.figures()
    shortest = sum(abs(pod + 1 - 2) + 7 + abs(pod + 1 - 7) + 2 for pod in pods)
    assert figures["conflict_delay"] > 0
    assert figures["conflict_detour"] == figures["distance"] - shortest


@pytest.mark.parametrize(("due", "late_share"), [(14, 0), (13.5, 1)])
def test_an_order_that_is_done_when_it_is_due_is_not_late(due, late_share):
    env = shop([[5]], [5], ROW_OF_PODS, fields={"dues": [due]})
    assert (play(env)[0].makespan, env.unwrapped.figures()["late_share"]) == (14, late_share)
