"""The paper's Eq. 1 to 4, each against a second, plain implementation or a case on paper."""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import gymnasium as gym
import pytest
from helpers import ROW_OF_PODS, tiny_env
from history import DENSE, Facts, History, Roads, records
from meanings import Meanings

from rmfs_gym import generate_instance

TWO_STATIONS = ("..........", ".PPPPPPPP.", "..........", "#bS####bS#")


def first_legal(view, observation):
    return int(observation["action_mask"].argmax())


def test_equation_1_is_charged_as_time_passes():
    prices = {"wage_per_hour": 36, "cost_per_km": 0}
    env = gym.make("RMFS-v0", **DENSE, **prices)
    observation, _ = env.reset(seed=0)
    charged, terminated = 0.0, False
    while not terminated:
        assert charged == pytest.approx(3 * 0.01 * env.unwrapped.view.time)
        observation, reward, terminated, _, info = env.step(first_legal(None, observation))
        charged -= reward
    last_pick = max(pick["end"] for pick in env.unwrapped.schedule()["picks"])
    assert charged == pytest.approx(3 * 0.01 * last_pick) == info["cost"]


def order_auction(facts, stations, capacity):
    """The order and its station by Eq. 2, and the station if the balance were left out."""
    history = facts.history
    free = [station for station in stations if facts.active_orders(station) < capacity]
    free.sort(key=facts.assigned)

    def covered(order, station):
        return len(facts.covered_skus(station).intersection(history.instance.orders[order]))

    def bid(station):
        picks = facts.assigned(station) + len(history.instance.orders[order])
        total = sum(map(len, history.instance.orders))
        return covered(order, station) * (1 - Fraction(picks, total))

    order = max(facts.backlog, key=lambda order: covered(order, free[0]))
    return order, max(free, key=bid), max(free, key=lambda station: covered(order, station))


def test_equation_2_gives_each_order_its_station():
    # Few, long orders: the balance matters once a station has a large share of all lines.
    long_orders = {"orders": 9, "mean_lines": 12, "max_lines": 30, "skus": 40, "skus_per_pod": 1}
    env = gym.make("RMFS-v0", **DENSE | long_orders | {"stations": 2, "order_capacity": 5})
    envs = [gym.make("RMFS-v0", **env.spec.kwargs | {"order_rule": "policy"})] * 12
    envs += [gym.make("RMFS-v0", **DENSE, order_rule="policy", order_rate=r) for r in (None, 500)]
    # Orders in waves find several stations free, so it matters which of them proposes.
    for seed in range(4):
        drawn = generate_instance(seed, **DENSE | {"orders": 60, "order_capacity": 3})
        waves = replace(drawn, releases=[100.0 * (order // 6) for order in range(60)])
        envs.append(gym.make("RMFS-v0", instance=waves, order_rule="policy"))
    balance_decided = 0
    for seed, env in enumerate(envs):
        history = History(env, seed, first_legal)
        stations, capacity = range(len(history.roads.lanes)), history.constants.order_capacity
        for moment in history.moments:
            if moment.is_order_decision:
                order, winner, greedy = order_auction(Facts(history, moment), stations, capacity)
                assert (moment.tasks.order[0], moment.tasks.station[0]) == (order, winner)
                balance_decided += winner != greedy
    assert balance_decided


@pytest.mark.parametrize("sizes", [{}, {"orders": 8, "mean_lines": 14, "max_lines": 30}], ids=str)
def test_equation_3_gives_each_line_its_pod(sizes):
    history = History(gym.make("RMFS-v0", **DENSE | sizes, order_rule="policy"), 2)
    one_way_differs = 0
    for moment in history.moments:
        if not moment.is_order_decision:
            continue
        facts, row = Facts(history, moment), records(moment.tasks)[moment.action]
        covered, skus = facts.covered_skus(row.station), history.instance.orders[row.order]
        for sku in covered.intersection(skus):
            assert facts.pod_of[row.order, sku] in facts.requested(row.station)
        wanted = [sku for sku in skus if sku not in covered]
        while wanted:
            served = {pod: history.stock[pod] & set(wanted) for pod in history.holders[wanted[0]]}
            winner, other = (
                min(served, key=lambda pod: way(pod, row.station) / len(served[pod]))
                for way in (history.roads.round_trip, history.roads.to_station)
            )
            assert {facts.pod_of[row.order, sku] for sku in served[winner]} == {winner}
            wanted = [sku for sku in wanted if sku not in served[winner]]
            one_way_differs += winner != other
    assert one_way_differs


@pytest.mark.parametrize("rule", ["fifo", "nearby"])
def test_other_order_rules_take_the_oldest_or_the_greatest_saving(rule):
    ruled = History(gym.make("RMFS-v0", **DENSE, order_rule=rule), 3, first_legal)
    orders, checked = ruled.schedule["orders"], 0
    for before, after in pairwise(ruled.moments):
        facts = Facts(ruled, after)
        new = sorted(set(facts.started) - set(Facts(ruled, before).started))
        if rule == "fifo":
            assert facts.started == list(range(len(facts.started)))
        if len(new) == 1 and rule == "nearby":
            # No other order has started since, so only picks can have uncovered a SKU.
            then, station = Meanings(ruled, before), orders[new[0]]["station"]
            stayed = then.facts.requested(station) <= facts.requested(station)
            if stayed:
                assert new[0] == max(then.facts.backlog, key=lambda o: then.saving(o, station))
                checked += 1
    assert checked or rule == "fifo"


def test_equation_4_knows_the_queue_once_the_robot_is_in_it():
    # One station holds all orders from the start, so nothing upsets a forecast but the queue.
    keywords = {"stations": 1, "order_capacity": 30, "pick_time_cv": 0, "buffer": 4}
    history = History(gym.make("RMFS-v0", **DENSE | keywords), 0, first_legal)
    constants, step_time, roads, queued = history.constants, history.step_time, history.roads, 0
    for moment in history.moments:
        for trip in Facts(history, moment).trips:
            (visit,) = trip.visits
            work = len(visit.picks) * constants.pick_time + constants.lift_time
            alone = trip.lifted + roads.round_trip(trip.pod, 0) * step_time + work
            expected = trip.stored if visit.entered <= moment.time else alone
            assert moment.robots.free_at[trip.robot] == pytest.approx(expected, abs=0.02)
            queued += expected > alone + 1
    assert queued > 10


def forecasts(env, seed=0):
    """When robot 0 expects to be free, by the time of each decision, while robot 1 only waits."""

    def choose(view, observation):
        is_last = not observation["action_mask"][-1]
        return first_legal(view, observation) if view.robot == 0 or is_last else view.wait_action

    moments = History(env, seed, choose).moments
    return {moment.time: moment.robots.free_at[0] for moment in moments if moment.robot == 1}


@pytest.mark.parametrize("pick_time_cv", [0, 0.2])
def test_equation_4_counts_the_mean_time_of_each_line_that_joins(pick_time_cv):
    # 1 m to pod 5, a lift, 3 m, a pick from 5 s on, 3 m and a store: 19 s. At 6 s a line joins.
    env = tiny_env(
        ROW_OF_PODS, [[5, 0], [1], [5]], [4, 9], releases=[0, 5.5, 6], pick_time_cv=pick_time_cv
    )
    expected = forecasts(env)
    assert (expected[0], expected[5.5], expected[6]) == (19, 19, 29)


def test_equation_4_counts_the_stations_that_the_pod_goes_on_to():
    # A lift, 3 m, a pick, 8 m on to station 1, a pick, 9 m home and a store.
    stock = [[pod] for pod in range(8)]
    env = tiny_env(TWO_STATIONS, [[0, 3], [0]], [0, 5], stock, order_capacity=1)
    assert forecasts(env)[0] == 1 + 3 + 10 + 8 + 10 + 9 + 1


def test_expected_times_of_the_view_are_the_way_the_lifts_and_the_lines():
    """The planners bid with these."""
    env = gym.make("RMFS-v0", **DENSE, mean_quantity=3, unit_time=2, lift_time=1.5, speed=0.5)
    env.reset(seed=0)
    for _ in range(12):
        env.step(env.unwrapped.action_masks().argmax())
    view = env.unwrapped.view
    roads, rows = Roads(view.floor, "unidirectional"), records(view.tasks)
    assert max(row.lines for row in rows) > 1
    for place, row in enumerate(rows):
        units = view.lines.units[view.lines.task == row.task]
        work = 10 * len(units) + 2 * (units - 1).sum()
        driving = 3 * roads.round_trip(row.pod, row.station)
        assert view.task_time(place) == pytest.approx(1.5 + driving + work + 1.5)
        for robot, pod in enumerate(view.robots.pod):
            times = view.robot_time(robot, row.pod), view.empty_time(pod, row.pod)
            assert times == pytest.approx([3 * roads.empty(pod, row.pod)] * 2)
