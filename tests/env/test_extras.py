"""Each column of the extras, and each figure so far, at each step, against the final schedule."""

import math
from collections import Counter, defaultdict
from itertools import pairwise

import gymnasium as gym
import numpy as np
import pytest
from cases import EVERYTHING
from helpers import decisions
from history import Roads, records
from meanings import count

from rmfs_gym import ContextExtra, RobotExtra, TaskExtra

# Without physics a leg's time is its length. The noise parts simultaneous events.
KEYWORDS = EVERYTHING | {"acceleration": None, "turn_time": 0, "loaded_speed": None}
KEYWORDS |= {"conflict_free": False, "pick_time_cv": 0.01, "order_rule": "policy", "orders": 20}
KEYWORDS |= {"due_in": 200, "speed": 1, "chargers": 1}


class Truth:
    """What the schedule says of the present moment of a second, equal episode."""

    def __init__(self, schedule, roads, view):
        self.schedule, self.roads, self.view, self.now = schedule, roads, view, view.time
        self.instance, self.constants = schedule["instance"], view.constants
        # Of the orders of this very instant, only the view tells how far they have come.
        self.known, self.lines = records(view.orders), records(view.lines)
        self.orders = schedule["orders"][: len(self.known)]
        assert all(order["release"] <= self.now for order in self.orders)
        self.open = [order for order in self.orders if order["end"] > self.now]
        self.stock = defaultdict(Counter)
        for pod, drawn in enumerate(self.instance["pods"]):
            self.stock[pod].update(dict(zip(drawn["skus"], drawn["units"], strict=True)))
        for sign, name in ((-1, "picks"), (1, "puts")):
            for event in self.ended(name):
                self.stock[event["pod"]][event["sku"]] += sign * event["units"]
        compartments = len(self.stock) * self.instance["skus_per_pod"]
        units = sum(skus.total() for skus in self.stock.values())
        self.stock_level = units / (compartments * self.constants.bundle_size)

    def ended(self, name):
        return [event for event in self.schedule[name] if event["end"] <= self.now]

    def time(self, seconds):
        return seconds / (seconds + self.view.time_scale)

    def is_in(self, name, robot):
        events = self.schedule[name]
        return any(e["robot"] == robot and e["start"] <= self.now < e["end"] for e in events)

    def battery(self, robot):
        """For a robot that stands still, since a leg is paid for when it is planned."""
        charged = max((c["end"] for c in self.ended("charges") if c["robot"] == robot), default=0)
        steps = pairwise(self.schedule["robots"][robot]["track"])
        moves = [b for a, b in steps if a[1:3] != b[1:3] and charged < b[0] <= self.now]
        return 1 - sum(1 if row[3] < 0 else 1.25 for row in moves) / self.constants.battery_time

    def served(self, row):
        if row.kind == "order":
            return [line for line in self.lines if line.order == row.order]
        picks = self.schedule["picks"]
        mine = {
            (p["order"], p["sku"]) for p in picks if p["pod"] == row.pod and p["end"] > self.now
        }
        lines = [line for line in self.lines if line.station == row.station]
        return [line for line in lines if (line.order, line.sku) in mine and row.kind == "pick"]

    def work(self, row):
        if row.kind == "charge":
            return self.constants.charge_time * (1 - self.battery(self.view.robot))
        if row.kind == "replenish":
            return row.lines * self.constants.put_time
        return row.lines * self.constants.pick_time + (row.units - row.lines)

    def way(self, row):
        roads, cell, asked = self.roads, (row.x, row.y), self.view.robots[self.view.robot]
        trips = {c: self.round_trips(c) for c in roads.place_cells}
        values = {"REMOTENESS": np.mean([trip < trips[cell] for trip in trips.values()])}
        if row.kind != "place":
            values["EMPTY_TIME"] = self.time(roads.between((asked.x, asked.y), cell, False))
        if row.kind == "charge":
            return values
        size, there, back = self.constants.bundle_size, *self.legs(cell, row.station)
        used = sum(math.ceil(units / size) for units in self.stock[row.pod].values())
        offers = zip(self.view.skus_on(row.pod), self.view.units_on(row.pod), strict=True)
        offered = {sku for sku, units in offers if units}
        demand = sum(line.sku in offered for line in self.lines)
        usual = 2 * len(self.lines) / len(self.instance["pods"])
        return values | {
            "TO_STATION_TIME": self.time(there),
            "FROM_STATION_TIME": self.time(back),
            "POD_ROOM": 1 - used / self.instance["skus_per_pod"],
            "POD_DEMAND": demand / (demand + usual),
        }

    def legs(self, cell, station):
        lane, between = self.roads.lanes[station], self.roads.between
        return between(cell, lane[-1], True) + len(lane) - 1, between(lane[0], cell, True)

    def round_trips(self, cell):
        return sum(sum(self.legs(cell, station)) for station in range(KEYWORDS["stations"]))

    def task_extras(self):
        rows = records(self.view.tasks)
        for row in rows:
            lines, scale = self.served(row), self.view.time_scale
            assert row.kind not in ("pick", "order") or len(lines) == row.lines
            slacks = [self.orders[line.order]["due"] - self.now for line in lines]
            yield (self.way(row) if row.kind != "order" else {}) | {
                "REPLENISH": row.kind == "replenish",
                "CHARGE": row.kind == "charge",
                "SLACK": min((s / (abs(s) + 10 * scale) for s in slacks), default=1),
                "RUSH": count(sum(slack < 2 * scale for slack in slacks)),
                "WORK": self.time(self.work(row)),
                "NEXT_USE": self.next_uses(row) if row.kind == "place" else 0,
            }

    def next_uses(self, row):
        """Any of the stations with lines or bundles may be the one. With none, it is 0."""
        busy = np.flatnonzero(self.view.stations.open_lines)
        return {0, *(self.legs((row.x, row.y), s)[0] / self.view.distance_scale for s in busy)}

    def robot_extras(self):
        for index, robot in enumerate(records(self.view.robots)):
            is_broken, is_charging = self.is_in("failures", index), self.is_in("charges", index)
            stands = robot.idle or is_broken or is_charging
            is_free = not stands and robot.task < 0  # on its way home, or to a charger
            yield {
                "BATTERY": self.battery(index)
                if stands
                else robot.battery / KEYWORDS["battery_time"],
                "CHARGING": {0, 1} if is_free else is_charging,
                "BROKEN": is_broken,
            }

    def is_short(self, order):
        """Units go to lines first come, first served, as the puts bring them."""
        supplied = Counter()
        for pod in self.instance["pods"]:
            supplied.update(dict(zip(pod["skus"], pod["units"], strict=True)))
        for put in self.ended("puts"):
            supplied[put["sku"]] += put["units"]
        for line in self.lines:
            supplied[line.sku] -= line.units * (line.order <= order)
        return any(supplied[line.sku] < 0 for line in self.lines if line.order == order)

    def context_extras(self):
        view, waiting = self.view, [i for i, order in enumerate(self.known) if order.station < 0]
        is_charging = any(self.is_in("charges", robot) for robot in range(KEYWORDS["robots"]))
        is_sought = any(row["CHARGING"] for row in self.robot_extras())
        yield {
            "STORAGE_DECISION": view.tasks.kind[0] == "place",
            "LATE": np.mean([order["due"] < self.now for order in self.open] or [0]),
            "SHORT": np.mean([*map(self.is_short, waiting)] or [0]),
            "BUNDLES": count(view.stations.open_lines[-1]),
            "STOCK_LEVEL": self.stock_level,
            "BATTERY": 0 if view.robot is None else self.battery(view.robot),
            "FREE_CHARGERS": 0 if is_charging else {0, 1} if is_sought else 1,
        }

    def figures(self):
        now, picks = self.now, self.ended("picks")
        leads = [o["end"] - o["release"] for o in self.orders if o["end"] <= now]
        late = [max(min(o["end"], now) - o["due"], 0) for o in self.orders]
        waited = sum(min(o["end"], now) - o["release"] for o in self.orders)
        coming = {(p["order"], p["sku"]) for p in self.schedule["picks"] if p["end"] > now}
        lines = len({(p["order"], p["sku"]) for p in picks} - coming)
        paid = min(now, self.schedule["makespan"])
        return {
            "orders": len(leads),
            "lines": lines,
            "throughput": 3600 * lines / (paid or 1),
            "picker_utilisation": sum(p["end"] - p["start"] for p in picks) / 2 / (paid or 1),
            "lead_time": np.mean(leads or [0]),
            "lead_time_p95": np.percentile(leads or [0], 95),
            "lead_time_max": max(leads, default=0),
            "late_share": np.mean(np.array(late) > 0),
            "tardiness": np.mean(late),
            "bundles": len(self.ended("puts")),
            "stock_level": self.stock_level,
            "failures": sum(failure["start"] <= now for failure in self.schedule["failures"]),
            "cost_wages": 3 * 18.75 * paid / 3600,
            "cost_robots": 4 * KEYWORDS["cost_per_robot_hour"] * paid / 3600,
            "cost_waiting": KEYWORDS["cost_per_order_hour"] * waited / 3600,
            "cost_lateness": KEYWORDS["cost_per_late_hour"] * sum(late) / 3600,
        }


def test_extras_and_figures_agree_with_the_schedule_at_every_step():
    env = gym.make("RMFS-v0", **KEYWORDS).unwrapped
    assert len(list(decisions(env))) > 100
    schedule, roads, seen = env.schedule(), Roads(env.view.floor, "unidirectional"), set()
    roads.lanes = [[env.view.floor.xy(cell) for cell in lane] for lane in env.view.floor.lanes]
    tables = {"task_extras": TaskExtra, "robot_extras": RobotExtra, "context_extras": ContextExtra}
    for step, observation in enumerate(decisions(env)):
        truth, figures = Truth(schedule, roads, env.view), env.figures()
        expected = truth.figures()
        assert {name: figures[name] for name in expected} == pytest.approx(expected), step
        for key, columns in tables.items():
            shown, rows = np.atleast_2d(observation[key]), list(getattr(truth, key)())
            assert not shown[len(rows) :].any()
            for values, row in zip(shown.tolist(), rows, strict=False):
                for column, value in zip(columns, values, strict=True):
                    # A set holds the values that the schedule leaves possible.
                    right = row.get(column.name, 0)
                    right = right if isinstance(right, set) else {right}
                    assert min(abs(value - one) for one in right) < 1e-5, (step, key, column.name)
                    seen |= {(key, column)} if value else set()
    assert seen == {(key, column) for key, columns in tables.items() for column in columns}
