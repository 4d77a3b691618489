"""The estimates of the cost to come, which shape rewards and guide the search, written afresh."""

import gymnasium as gym
import numpy as np
import pytest
from cases import shop
from ground import Ground
from helpers import ROW_OF_PODS, decisions
from history import records

from rmfs_gym.agents.search.heuristic import estimate_cost
from rmfs_gym.env import cost_to_come as shaping

# One robot, which is idle whenever it is asked. It drives a cell in half a second.
KEYWORDS = {"aisles": 2, "cross_aisles": 0, "stations": 2, "robots": 1, "speed": 2, "skus": 40}
KEYWORDS |= {"orders": 22, "skus_per_pod": 3, "order_capacity": 2, "pick_time": 7}
KEYWORDS |= {"cost_per_km": 30, "wage_per_hour": 36, "cost_per_robot_hour": 18}
DUE = {"due_in": 300, "rush_share": 0.3, "cost_per_late_hour": 72, "cost_per_order_hour": 9}
DUE |= {"battery_time": 900, "charge_time": 200}
NEARBY = {"order_rule": "nearby"}  # it keeps a table of trips, which the estimate then reads
PER_CELL, PER_SECOND, PER_LATE_SECOND, PER_WAITED_SECOND = 0.03, 0.025, 0.02, 0.0025


class Outlook:
    def __init__(self, env, ground):
        self.view, self.instance, self.ground = env.view, env.instance, ground
        self.span, self.now = self.view.distance_scale, self.view.time
        self.crossing, self.orders = self.span / 2, records(self.view.orders)
        self.rows, self.places = records(self.view.tasks), ground.pod_places()
        started = {number for number, order in enumerate(self.orders) if order.station >= 0}
        skus = [s for n, own in enumerate(self.instance.orders) if n not in started for s in own]
        self.lines = len(skus) + sum(row.lines for row in self.rows)
        trips = sum(self.trip(self.places[row.pod], row.station) for row in self.rows)
        self.cells = trips + shaping.OWN_TRIP_SHARE * sum(map(self.usual_trip, skus))
        self.until_last = self.instance.releases[-1] - self.now
        self.charging = 200 * (1 - min(self.view.robots.battery[0], 900) / 900)

    def trip(self, place, station):
        return self.ground.trip(place, station) + shaping.EMPTY_SHARE * self.span

    def usual_trip(self, sku):
        homes = [p for p, skus in zip(self.places, self.instance.stock, strict=True) if sku in skus]
        return np.mean([min(self.trip(home, station) for home in homes) for station in (0, 1)])

    def travel(self):
        seconds = max(self.cells / 2 + 7 * self.lines, self.until_last)
        return self.cells * PER_CELL + seconds * PER_SECOND

    def lateness(self):
        seconds = 0
        for number, due in enumerate(self.instance.dues):
            slack, wait = due - self.instance.releases[number], shaping.BACKLOG_WAIT
            if number < len(self.orders):
                slack, order = due - self.now, self.orders[number]
                wait = wait if order.station < 0 else shaping.STARTED_WAIT * (not order.done)
            if wait := wait * self.crossing:
                seconds += wait - slack if slack < 0 else 4 * wait**3 / (2 * wait + slack) ** 2
        return seconds * PER_LATE_SECOND

    def upkeep(self):
        cells = self.lines * shaping.LINE_SPANS * self.span
        share = min(self.lines / shaping.UPKEEP_HORIZON, 1) * shaping.CHARGE_SHARE
        return cells * PER_CELL + (cells / 2 + share * self.charging) * PER_SECOND

    def for_the_search(self):
        """A pod that both stations want goes from the one that asked last to the other."""
        cells, first = self.cells, {}
        for row in reversed(self.rows):
            if (before := first.setdefault(row.pod, row.station)) != row.station:
                cells += self.ground.to(self.ground.lanes[before][0], row.station)
                cells -= self.trip(self.places[row.pod], row.station)
        work = cells / 2 + 7 * self.lines + self.charging
        seconds = max(work, self.until_last + self.crossing if self.until_last > 0 else 0)
        return cells * PER_CELL + seconds * PER_SECOND + self.delay(work / self.lines)

    def delay(self, per_line):
        """The orders are served in turn. Lateness sets in softly, half a crossing early."""
        lines, time, cost, half = self.view.lines, self.now, 0, self.crossing / 2
        for number, due in enumerate(self.instance.dues):
            picked = lines.picked[lines.order == number].sum()
            if left := len(self.instance.orders[number]) - picked:
                since = max(self.now, self.instance.releases[number])
                time = max(time, since) + left * per_line
                late = half * np.logaddexp(0, (time + half - due) / half) - max(self.now - due, 0)
                cost += late * PER_LATE_SECOND + (time - since) * PER_WAITED_SECOND
        return cost


@pytest.mark.parametrize("more", [{}, DUE, DUE | NEARBY], ids=["plain", "due", "nearby"])
@pytest.mark.parametrize("order_rate", [40, 400])
def test_estimates_follow_their_formulas(more, order_rate):
    env = gym.make("RMFS-v0", **KEYWORDS, **more, order_rate=order_rate).unwrapped
    env.reset(seed=0)
    ground = Ground(env)
    for _ in decisions(env):
        outlook, paid = Outlook(env, ground), env.figures()["cost"]
        expected = outlook.travel() + (outlook.lateness() + outlook.upkeep() if more else 0)
        assert env.cost_to_come() == pytest.approx(expected, rel=1e-5)
        found = estimate_cost(env.simulation()[0]) - paid
        assert found == pytest.approx(outlook.for_the_search(), rel=1e-5)
    assert env.cost_to_come() == 0
    assert estimate_cost(env.simulation()[0]) == env.figures()["cost"]


def test_a_trip_under_way_counts_with_what_is_left_of_it():
    """Robot 0 is sent 2 m to pod 5, whose trip is 6 m: it will be free after 2 + 1 + 6 + 10 + 1 s.
    Robot 1 is asked for pod 0, whose trip is 16 m."""
    prices = {"cost_per_km": 1000, "wage_per_hour": 360}
    env = shop([[5], [0]], [3, 1], ROW_OF_PODS, **prices).unwrapped
    env.reset(seed=0)
    env.step(env.view.tasks.pod.tolist().index(5))
    unsent = 16 + shaping.EMPTY_SHARE * env.view.distance_scale
    assert env.cost_to_come() == pytest.approx(6 + unsent + 0.1 * (20 + unsent + 10) / 2)


def test_no_wages_are_to_come_once_all_is_picked():
    rows = (ROW_OF_PODS[0], ".PPPPP_PPPPPP.", *ROW_OF_PODS[2:])
    env = shop([[0]], [0], rows, storage_rule="policy", cost_per_km=0).unwrapped
    env.reset(seed=0)
    env.step(0)
    assert env.view.is_storage_decision and env.figures()["lines"] == 1
    assert estimate_cost(env.simulation()[0]) == env.figures()["cost"] > 0


def test_a_trip_under_way_counts_with_the_seconds_that_are_left_of_it():
    env, busy = gym.make("RMFS-v0", **KEYWORDS | {"robots": 3}).unwrapped, 0
    env.reset(seed=0)
    for _ in decisions(env):
        sim = env.simulation()[0]
        cells, lines = shaping._unstarted_work(sim)
        left = np.maximum(sim.robots["free_at"] - env.view.time, 0).sum()
        assert shaping.work_to_come(sim)[1] == pytest.approx(cells / 2 + 7 * lines + left)
        busy += left > 0 and env.view.time > 0
    assert busy > 10
