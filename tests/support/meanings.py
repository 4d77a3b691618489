"""The columns of the observation as docs/environments.md defines them, written afresh."""

from collections import Counter
from functools import cache

import numpy as np
from history import Facts, records


def count(n):
    return n / (n + 4)


class Meanings:
    """The documented value of each column at one moment. Columns that are left out are 0."""

    def __init__(self, history, moment):
        self.history, self.moment, self.facts = history, moment, Facts(history, moment)
        self.roads, self.view = history.roads, history.view
        self.stations = range(len(self.roads.lanes))
        self.rows, self.fleet = records(moment.tasks), records(moment.robots)
        self.scales = self.view.distance_scale, self.view.time_scale
        for name in ("station", "served_by", "backlog_on", "added_trip", "saving"):
            setattr(self, name, cache(getattr(self, name)))

    def distance(self, cells):
        return min(cells * self.history.constants.cell_size / self.scales[0], 1)

    def time(self, seconds):
        return seconds / (seconds + self.scales[1])

    def places(self, station):
        return min(self.history.constants.buffer + 1, len(self.roads.lanes[station]))

    def has_place(self, station):
        return self.facts.places_held(station) < self.places(station)

    def on(self, pod, lines):
        return [line for line in lines if line[1] in self.history.stock[pod]]

    def backlog_on(self, pod):
        """The backlog's lines that a pod could serve, and its orders of one line."""
        orders = [self.facts.lines_of(o) for o in self.facts.backlog]
        served = [(len(self.on(pod, lines)), len(lines)) for lines in orders]
        return sum(lines for lines, _ in served), served.count((1, 1))

    def station(self, station):
        facts = self.facts
        unsent = len(facts.at(station, facts.unsent))
        return {
            "PRESENT": 1,
            "STATION_QUEUE": facts.places_held(station) / self.places(station),
            "STATION_INBOUND": count(len(facts.at(station, facts.unpicked)) - unsent),
            "STATION_WORK": count(unsent),
            "STATION_SHARE": facts.assigned(station)
            / max(sum(map(facts.assigned, self.stations)), 1),
        }

    def served_by(self, pod, station):
        facts = self.facts
        if self.view.rules.pod_rule == "policy":
            return self.on(pod, facts.at(station, facts.taskless))
        return [line for line in facts.at(station, facts.unsent) if facts.pod_of[line] == pod]

    def winners(self):
        """The (pod, station) that win Eq. 3 for some line, of the pods that are at home."""
        rows = [(row.pod, row.station) for row in self.rows]
        if self.view.rules.pod_rule == "auction":
            return set(rows)
        bids = {
            row: self.roads.round_trip(*row) / len(self.served_by(*row)) for row in sorted(rows)
        }
        bidders = (
            [row for row in bids if line in self.served_by(*row)] for line in self.facts.taskless
        )
        return {min(rows, key=bids.get) for rows in bidders if rows}

    def retrieval(self, pod, station, winners):
        facts, moment, roads = self.facts, self.moment, self.roads
        lines, unsent = self.served_by(pod, station), Counter(o for o, _ in facts.unsent)
        rivals = [robot for index, robot in enumerate(self.fleet) if index != moment.robot]
        ways = [roads.empty(robot.pod, pod) for robot in rivals]
        # Bids are compared in whole cells of driving.
        waits = [(robot.free_at - moment.time) / self.history.step_time for robot in rivals]
        first = min(way + int(wait + 1e-9) for way, wait in zip(ways, waits, strict=True))
        others = [roads.empty(pod, other) for other, _ in winners if other != pod]
        elsewhere = [s for s in self.stations if s != station]
        backlog_lines, backlog_orders = self.backlog_on(pod)
        values = {
            "LINES": count(len(lines)),
            "AGE": self.time(moment.time - min(facts.orders[o]["start"] for o, _ in lines)),
            "EMPTY_DISTANCE": self.distance(roads.empty(self.fleet[moment.robot].pod, pod)),
            "TO_STATION": self.distance(roads.to_station(pod, station)),
            "FROM_STATION": self.distance(roads.from_station(pod, station)),
            "X": self.distance(roads.pods[pod][0]),
            "Y": self.distance(roads.pods[pod][1]),
            "ORDER_SHARE": count(sum(1 / unsent[order] for order, _ in lines)),
            "LAST_LINES": count(sum(unsent[order] == 1 for order, _ in lines)),
            "RIVAL_DISTANCE": self.distance(min(ways)),
            "RIVAL_ARRIVAL": self.time(first * self.history.step_time),
            "NEXT_TASK_DISTANCE": self.distance(min(others, default=np.inf)),
            "BACKLOG_LINES": count(backlog_lines),
            "BACKLOG_ORDERS": count(backlog_orders),
            "WINS_AUCTION": (pod, station) in winners,
            "TRAFFIC": count(self.traffic(pod)) if self.view.rules.avoids_conflicts else 0,
        }
        if self.view.rules.pod_rule == "auction":
            theirs = [line for s in elsewhere for line in facts.at(s, facts.unpicked)]
            return values | {"OTHER_STATIONS": count([*map(facts.pod_of.get, theirs)].count(pod))}
        saved = sum(self.history.nearest_trip(sku, station) for _, sku in lines)
        under_way = set().union(*map(facts.covered_skus, self.stations))
        theirs = sum(len(self.served_by(pod, s)) for s in elsewhere if self.has_place(s))
        return values | {
            "OTHER_STATIONS": count(theirs),
            "SAVING": max(self.distance((saved - roads.round_trip(pod, station)) / 2), -1),
            "COVERED": count(sum(sku in under_way for _, sku in lines)),
        }

    def traffic(self, pod):
        """A pod's aisle takes in the two columns to either side."""
        xs, working = [x for x, _ in self.roads.pods], {t.robot: t.pod for t in self.facts.trips}
        near = sum(abs(xs[other] - xs[pod]) <= 2 for other in working.values())
        parked = np.flatnonzero(self.moment.robots.pod == pod)
        return near + len(set(parked.tolist()) - {*working, self.moment.robot})

    def added_trip(self, sku, station):
        """Nothing if it is covered; else its nearest pod's trip, or a detour for another line."""
        if sku in self.facts.covered_skus(station):
            return 0
        detours = [
            self.roads.round_trip(pod, station) - self.history.nearest_trip(other, station)
            for pod in self.history.holders[sku]
            for _, other in self.on(pod, self.facts.at(station, self.facts.taskless))
        ]
        return min([self.history.nearest_trip(sku, station), *detours])

    def saving(self, order, station):
        """Cells per line, as the `nearby` rule counts them."""
        return np.mean(
            [
                np.mean([self.history.nearest_trip(sku, s) for s in self.stations])
                - self.added_trip(sku, station)
                for sku in self.history.instance.orders[order]
            ]
        )

    def order(self, order, station, place):
        facts, history = self.facts, self.history
        skus = history.instance.orders[order]
        uncovered = [sku for sku in skus if sku not in facts.covered_skus(station)]
        added = [self.added_trip(sku, station) for sku in uncovered]
        itself = 1, len(skus) == 1
        richest = [
            np.max([self.backlog_on(pod) for pod in history.holders[sku]], axis=0) - itself
            for sku in uncovered
        ]
        lines, orders = np.mean(richest or [(0, 0)], axis=0)
        anywhere = set().union(*map(facts.covered_skus, self.stations))
        in_lane = [
            v for v in facts.holding if v.station == station and v.entered <= self.moment.time
        ]
        first = min(in_lane, key=lambda visit: visit.entered, default=None)
        docked = history.stock[first.pod] if first in facts.busy else set()
        alone = [self.history.nearest_trip(sku, station) for sku in uncovered]
        return {
            "LINES": count(len(skus)),
            "AGE": self.time(self.moment.time - history.instance.releases[order]),
            "TO_STATION": self.distance(np.mean(added or [0]) / 2),
            "FROM_STATION": self.distance(np.mean(added or [0]) / 2),
            "ORDER_SHARE": 1 - len(uncovered) / len(skus),
            "LAST_LINES": count(len(uncovered)),
            "OTHER_STATIONS": count(len(anywhere.intersection(uncovered))),
            "BACKLOG_LINES": count(lines),
            "BACKLOG_ORDERS": count(orders),
            "WINS_AUCTION": place == 0,
            "SAVING": max(self.distance(self.saving(order, station) / 2), -1),
            "COVERED": count(len(skus) - len(uncovered)),
            "DOCKED": count(len(docked.intersection(skus))),
            "SHARED": count(sum(np.less(added, alone))),
        }

    def tasks(self):
        winners = None if self.moment.is_order_decision else self.winners()
        for place, row in enumerate(self.rows):
            if self.moment.is_order_decision:
                yield self.station(row.station) | self.order(row.order, row.station, place)
            else:
                yield self.station(row.station) | self.retrieval(row.pod, row.station, winners)

    def legal(self):
        away = {trip.pod for trip in self.facts.trips}
        return [
            self.moment.is_order_decision or (row.pod not in away and self.has_place(row.station))
            for row in self.rows
        ]

    def robots(self):
        working = {trip.robot: trip.pod for trip in self.facts.trips}
        for index, robot in enumerate(self.fleet):
            x, y = self.roads.pods[working.get(index, robot.pod)]
            is_aside = self.view.rules.avoids_conflicts and robot.free_at > self.moment.time
            yield {
                "PRESENT": 1,
                "ASKED": index == self.moment.robot,
                "IDLE": index not in working and not is_aside,
                "X": self.distance(x),
                "Y": self.distance(y),
                "FREE_IN": self.time(robot.free_at - self.moment.time),
            }

    def context(self):
        stations, robots = len(self.stations), len(self.moment.robots)
        slots = stations * self.history.constants.order_capacity
        yield {
            "ORDER_DECISION": self.moment.is_order_decision,
            "PROGRESS": len(self.facts.started) / len(self.facts.orders),
            "BACKLOG": count(len(self.facts.backlog) / slots),
            "CHOICES": count(sum(self.legal()) / stations),
            "IDLE_SHARE": np.mean([robot["IDLE"] for robot in self.robots()]),
            "ROBOTS_PER_STATION": count(robots / stations),
            "STATIONS": count(stations),
        }
