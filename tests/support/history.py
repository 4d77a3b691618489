"""An episode as an outsider can reconstruct it: from the schedule, the actions and NetworkX."""

from collections import defaultdict, namedtuple
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby

import networkx as nx
import numpy as np
from helpers import random_legal

import rmfs_gym

ROUNDING = 1e-6
# Few SKUs on few pods, so that lines share pods. The slight noise parts simultaneous picks.
DENSE = {
    "aisles": 3,
    "cross_aisles": 1,
    "stations": 3,
    "robots": 6,
    "orders": 30,
    "skus": 90,
    "skus_per_pod": 3,
    "order_capacity": 3,
    "buffer": 2,
    "cell_size": 1.5,
    "pick_time_cv": 1e-3,
    "max_tasks": 150,
}


def records(table):
    """A table of the view as named tuples, which are much quicker to read."""
    return list(map(_record_type(table.dtype.names)._make, table.tolist()))


@cache
def _record_type(names):
    return namedtuple("Record", names)


class Roads:
    """Shortest ways in cells, by NetworkX."""

    def __init__(self, floor, lanes):
        self.graph = floor.graph(lanes)
        self.lane_cells = {c for c, kind in self.graph.nodes(data="kind") if kind == "lane"}
        self.place_cells = {c for c in self.graph if floor.rows[c[1]][c[0]] in "P_C"}
        self.pods = [floor.xy(cell) for cell in floor.pod_cells]
        self.lanes = [[floor.xy(cell) for cell in lane] for lane in floor.station_lanes]
        self._from, self.round_trip = cache(self._from), cache(self.round_trip)

    def moves(self, start, loaded, blocked=frozenset()):
        """The moves of a leg from `start`: it may end anywhere, but not pass everywhere."""
        passable = (self.lane_cells if loaded else self.lane_cells | self.place_cells) - blocked
        return [(a, b) for a, b in self.graph.edges if a == start or a in passable]

    def _from(self, start, loaded, blocked):
        graph = nx.DiGraph()
        graph.add_edges_from(self.moves(start, loaded, blocked))
        return nx.single_source_shortest_path_length(graph, start)

    def between(self, start, goal, loaded, blocked=frozenset()):
        return self._from(start, loaded, blocked)[goal]

    def empty(self, pod, other):
        return self.between(self.pods[pod], self.pods[other], False)

    def to_station(self, pod, station):
        lane = self.lanes[station]
        return self.between(self.pods[pod], lane[-1], True) + len(lane) - 1

    def from_station(self, pod, station):
        return self.between(self.lanes[station][0], self.pods[pod], True)

    def round_trip(self, pod, station):
        return self.to_station(pod, station) + self.from_station(pod, station)


@dataclass
class Visit:
    """A pod's call at a station."""

    pod: int
    station: int
    picks: list
    entered: float  # when it reached the lane's entrance
    left: float
    follows: "Visit | None"  # the pod's call at the station that it came straight from


@dataclass
class Trip:
    """A robot's work from the step that sent it until it has stored the pod."""

    robot: int
    pod: int
    step: int
    sent: float
    lifted: float
    stored: float
    visits: list = field(default_factory=list)


class Moment:
    """What was on show at one decision, and what was done."""

    def __init__(self, step, view, observation):
        self.step, self.observation, self.action = step, observation, None
        for name in ("time", "robot", "is_order_decision", "tasks", "robots", "stations", "lines"):
            setattr(self, name, getattr(view, name))

    def is_past(self, time):
        """A free slot is filled before robots react to the pick that freed it."""
        return time < self.time + (-ROUNDING if self.is_order_decision else ROUNDING)


class History:
    """Plays an episode, at random unless `choose(view, observation)` is given."""

    def __init__(self, env, seed, choose=None):
        generator = np.random.default_rng(seed)
        observation, _ = env.reset(seed=seed)
        self.view = view = env.unwrapped.view
        self.moments, terminated = [], False
        while not terminated:
            moment = Moment(len(self.moments), view, observation)
            moment.action = (
                choose(view, observation) if choose else random_legal(observation, generator)
            )
            self.moments.append(moment)
            observation, _, terminated, _, self.figures = env.step(moment.action)
        self.schedule = env.unwrapped.schedule()
        assert rmfs_gym.check_schedule(self.schedule) == []
        self.instance, self.constants = env.unwrapped.instance, view.constants
        self.step_time = self.constants.cell_size / self.constants.speed
        self.roads = Roads(view.floor, view.rules.lanes)
        self.stock = [set(skus) for skus in self.instance.stock]
        self.holders = defaultdict(list)
        for pod, skus in enumerate(self.stock):
            for sku in skus:
                self.holders[sku].append(pod)
        self.trips = [trip for robot in range(len(view.robots)) for trip in self._trips(robot)]

    def nearest_trip(self, sku, station):
        return min(self.roads.round_trip(pod, station) for pod in self.holders[sku])

    def _trips(self, robot):
        trajectory = self.schedule["robots"][robot]["track"]
        sendings = (m for m in self.moments if m.robot == robot and m.action < len(m.tasks))
        for pod, indices in groupby(range(len(trajectory)), lambda index: trajectory[index][3]):
            if pod != -1:
                first, *_, last = indices
                moment, rows = next(sendings), trajectory[first : last + 2]
                trip = Trip(robot, pod, moment.step, moment.time, rows[0][0], rows[-1][0])
                self._add_visits(trip, rows)
                yield trip

    def _add_visits(self, trip, rows):
        entrances = [lane[-1] for lane in self.roads.lanes]
        station = entered = None
        for index, (time, x, y, _) in enumerate(rows):
            if station is None and (x, y) in entrances:
                station, entered = entrances.index((x, y)), time
            elif station is not None and (x, y) not in self.roads.lanes[station]:
                picks = [
                    pick
                    for pick in self.schedule["picks"]
                    if pick["robot"] == trip.robot and entered <= pick["start"] < rows[index][0]
                ]
                before = trip.visits[-1] if trip.visits else None
                left = time - self.step_time
                trip.visits.append(Visit(trip.pod, station, picks, entered, left, before))
                station = None


class Facts:
    """The state at a moment, worked out from what happened. A line is (order, sku)."""

    def __init__(self, history, moment):
        self.history, self.moment = history, moment
        self.orders, now = history.schedule["orders"], moment.time
        # Of orders that start at this instant, only the view tells which have started by now.
        started = set(moment.lines.order[moment.lines.station >= 0].tolist())
        assert all((self.orders[o]["start"] <= now) for o in started)
        released = [o for o, time in enumerate(history.instance.releases) if time <= now]
        self.started, self.backlog = sorted(started), [o for o in released if o not in started]
        assert all(self.orders[o]["start"] >= now for o in self.backlog)

        self.trips = [t for t in history.trips if t.step < moment.step and t.stored > now]
        sent = [
            visit
            for trip in history.trips
            for visit in trip.visits
            if trip.step < moment.step
            and (not visit.follows or moment.is_past(visit.follows.picks[-1]["end"]))
        ]
        self.holding = [visit for visit in sent if not moment.is_past(visit.left)]
        self.picked = {_line(p) for p in history.schedule["picks"] if p["end"] <= now}
        self.pod_of = {_line(pick): pick["pod"] for pick in history.schedule["picks"]}
        self.unpicked = [line for o in self.started for line in self.lines_of(o)]
        self.unpicked = [line for line in self.unpicked if line not in self.picked]
        # If the policy chooses pods, a line may have to wait for its task.
        lines = records(moment.lines)
        self.taskless = [(x.order, x.sku) for x in lines if x.station >= 0 and x.task < 0]
        carried = {_line(pick) for visit in sent for pick in visit.picks}
        self.unsent = [line for line in self.unpicked if line not in carried]
        self.busy = [visit for visit in sent if not moment.is_past(visit.picks[-1]["end"])]
        self.covered_skus = cache(self.covered_skus)

    def lines_of(self, order):
        return [(order, sku) for sku in self.history.instance.orders[order]]

    def at(self, station, lines):
        return [line for line in lines if self.orders[line[0]]["station"] == station]

    def assigned(self, station):
        return sum(len(self.at(station, self.lines_of(order))) for order in self.started)

    def active_orders(self, station):
        return len({order for order, _ in self.at(station, self.unpicked)})

    def places_held(self, station):
        return sum(visit.station == station for visit in self.holding)

    def requested(self, station):
        """The pods that have a task for the station."""
        waiting = [line for line in self.at(station, self.unsent) if line not in self.taskless]
        under_way = {visit.pod for visit in self.busy if visit.station == station}
        return under_way | {self.pod_of[line] for line in waiting}

    def covered_skus(self, station):
        return {sku for pod in self.requested(station) for sku in self.history.stock[pod]}


def _line(pick):
    return pick["order"], pick["sku"]
