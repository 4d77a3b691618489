"""One run of the experiment in docs/rawsimo.md."""

import math
import time
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean
from typing import Any
from xml.etree import ElementTree

import gymnasium as gym
import numpy as np
from rawsimo_goods import BUNDLE_SIZES, SKUS, draw_orders, draw_stock
from rawsimo_policy import DedicatedRobots

import rmfs_gym
from rmfs_gym.readers.floors.resolve import stated_size

HOUR = 3600
WARM_UP = HOUR
BACKLOG = 200
MOVE_BITS = {(1, 0): 1, (0, 1): 2, (-1, 0): 4, (0, -1): 8}
# RAWSim-O's nearest place ignores the lanes.
STORAGE_RULES = {"fixed": "fixed", "nearest": "manhattan", "random": "random"}


@dataclass(frozen=True)
class Case:
    pick_robots: int
    order_rule: str
    pod_rule: str
    storage_rule: str
    replenish_robots: int = 0
    hours: float | None = None
    planning_window: float = 30  # 0 for our own router

    @property
    def window(self) -> float:
        """The seconds measured. The reference gives one or two robots twice as long."""
        return HOUR * (self.hours or (4 if self.pick_robots <= 2 else 2))


class Site:
    """What an .xinst file fixes."""

    def __init__(self, path: str) -> None:
        size = stated_size(path)
        sample = rmfs_gym.generate_instance(floor_file=path, orders=1, robots=1, robot_size=size)
        self.floor, self.constants = sample.floor, sample.constants
        try:
            pods = ElementTree.parse(path).iterfind("Pods/Pod")
            self.pod_capacity = fmean(float(pod.attrib["Capacity"]) for pod in pods)
        except (ElementTree.ParseError, KeyError, ValueError):
            raise rmfs_gym.InputError(
                f"{path} is no .xinst file whose pods have a Capacity"
            ) from None

    def staffed(self, case: Case) -> tuple[rmfs_gym.Floor, list[int]]:
        """The floor without the stations that get no robot, and each robot's station on it."""
        floor = self.floor
        if case.replenish_robots and not floor.replenish_lanes:
            raise rmfs_gym.InputError("this floor has no replenishment station")
        homes = [
            *self._dealt(floor.station_lanes, case.pick_robots),
            *self._dealt(floor.replenish_lanes, case.replenish_robots),
        ]
        kept = [lane for lane in floor.lanes if lane in homes]
        closed = {floor.xy(cell) for lane in floor.lanes if lane not in homes for cell in lane}
        moves = np.zeros((floor.height, floor.width), int)
        for (x, y), (to_x, to_y) in floor.graph().edges:
            if not {(x, y), (to_x, to_y)} & closed:
                moves[y, x] |= MOVE_BITS[to_x - x, to_y - y]
        rows = [
            "".join("#" if (x, y) in closed else symbol for x, symbol in enumerate(row))
            for y, row in enumerate(floor.rows)
        ]
        smaller = rmfs_gym.Floor(
            tuple(rows),
            tuple("".join(f"{bits:x}" for bits in row) for row in moves),
            tuple(tuple(map(floor.xy, lane)) for lane in kept),
        )
        return smaller, [kept.index(lane) for lane in homes]

    def _dealt(self, lanes: tuple[tuple[int, ...], ...], robots: int) -> list[tuple[int, ...]]:
        """Robots are dealt in turn, starting with the station farthest from the centre."""
        centre = (self.floor.width - 1) / 2, (self.floor.height - 1) / 2
        turns = sorted(lanes, key=lambda lane: -math.dist(self.floor.xy(lane[0]), centre))
        return [turns[robot % len(turns)] for robot in range(robots)]


def run(site: Site, case: Case, seed: int) -> dict[str, float]:
    draw = np.random.default_rng(seed)
    floor, stations = site.staffed(case)
    instance = _instance(site, floor, case, draw)
    # Rows for a station's orders. `hidden_share` shows that they are enough.
    holders = sum(map(len, instance.stock)) / (0.4 * SKUS)
    rows = min(len(instance.stock), 50 + int(1.5 * site.constants.order_capacity * holders))
    env = gym.make(
        "RMFS-v0",
        instance=instance,
        conflict_free=True,
        order_rule=case.order_rule,
        pod_rule="policy",
        storage_rule=STORAGE_RULES[case.storage_rule],
        station_to_station=False,
        wait_rule="station",
        # No more ever come, and a station that is full needs no rows in the table.
        buffer=min(max(map(stations.count, stations)) - 1, site.constants.buffer),
        max_tasks=min(rows * len(floor.station_lanes) + 8 * len(floor.replenish_lanes), 100_000),
    ).unwrapped
    observation, _ = env.reset(seed=seed)
    policy = DedicatedRobots(stations, case.pod_rule, draw)
    policy.reset(env)
    view, started, ended = env.view, time.process_time(), False
    # A little longer, since a schedule holds only the picks that have ended.
    while not ended and view.time < WARM_UP + case.window + 4 * site.constants.pick_time:
        observation, _, ended, _, _ = env.step(policy(observation))
    seconds = time.process_time() - started
    return measured(env.schedule(), case) | {
        "cpu_s_per_sim_h": seconds / (view.time / HOUR),
        "hidden_share": env.figures()["hidden_share"],
    }


def _instance(
    site: Site, floor: rmfs_gym.Floor, case: Case, draw: np.random.Generator
) -> rmfs_gym.Instance:
    pods, robots = len(floor.pod_cells), case.pick_robots + case.replenish_robots
    stock = draw_stock([site.pod_capacity] * pods, draw)
    # More than the pickers could finish, so that the backlog never runs dry.
    most = (WARM_UP + case.window) / max(
        site.constants.pick_time, 1
    ) + site.constants.order_capacity
    orders = draw_orders(BACKLOG + int(most * len(floor.station_lanes)), stock, draw)
    window = case.planning_window or None
    constants, finite = replace(site.constants, backlog=BACKLOG, planning_window=window), {}
    if case.replenish_robots:
        size = sum(BUNDLE_SIZES) // 2
        constants = replace(constants, bundle_size=size)
        finite = {
            "units": [list(pod.values()) for pod in stock],
            "skus_per_pod": max(sum(-(-units // size) for units in pod.values()) for pod in stock),
        }
    return rmfs_gym.Instance(
        floor,
        stock=[list(pod) for pod in stock],
        orders=[list(order) for order in orders],
        quantities=[list(order.values()) for order in orders],
        robot_pods=draw.choice(pods, robots, replace=robots > pods).tolist(),
        constants=constants,
        **finite,
    )


def measured(schedule: dict[str, Any], case: Case) -> dict[str, float]:
    """A unit counts when its pick starts, and a trip with its first pick."""

    def is_measured(moment: float) -> bool:
        return WARM_UP <= moment < WARM_UP + case.window

    hours = case.window / HOUR
    units = sum(pick["units"] for pick in schedule["picks"] if is_measured(pick["start"]))
    trips = [legs for first_pick, legs in _trips(schedule) if is_measured(first_pick)]
    if not trips:
        raise rmfs_gym.InputError("no pod trip falls within the measured hours: raise --hours")
    return {
        "pod_trips_per_h": len(trips) / hours,
        "units_per_pod_trip": units / len(trips),
        "units_per_h": units / hours,
        **{name: fmean(legs[name] for legs in trips if name in legs) for name in trips[0]},
    }


def _trips(schedule: dict[str, Any]) -> Iterator[tuple[float, dict[str, float]]]:
    """The start of each trip's first pick, and the seconds of the legs that the paths show."""
    lift_time, pack_time = (schedule["instance"][name] for name in ("lift_time", "pack_time"))
    for index, robot in enumerate(schedule["robots"]):
        # The ends of a lift and of a store, in turn.
        changes = [now[0] for before, now in pairwise(robot["track"]) if before[3] != now[3]]
        visits: dict[int, list[dict[str, Any]]] = {}
        for pick in schedule["picks"]:
            if pick["robot"] == index:
                visits.setdefault(bisect_right(changes, pick["start"]) - 1, []).append(pick)
        for lift, picks in visits.items():
            first, last = min(pick["start"] for pick in picks), max(pick["end"] for pick in picks)
            legs = {
                "mean_empty_leg_s": changes[lift] - lift_time - (changes[lift - 1] if lift else 0),
                "mean_to_station_leg_s": first - changes[lift],
            }
            if lift + 1 < len(changes):
                legs["mean_return_leg_s"] = changes[lift + 1] - lift_time - (last - pack_time)
            yield first, legs
