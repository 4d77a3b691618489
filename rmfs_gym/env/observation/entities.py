"""The raw state as padded tables and index arrays, for graph and attention networks."""

import logging
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from rmfs_gym.env.config import Config, Observation
from rmfs_gym.env.observation.entity_features import (
    LineFeature,
    OrderFeature,
    PodFeature,
    StationFeature,
)
from rmfs_gym.env.observation.entity_writer import EntityArrays, observe_entities
from rmfs_gym.errors import InputError
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.sizes import most_holders, most_lines, table_size
from rmfs_gym.sim.state import Sim
from rmfs_gym.warehouse.scenario import Scenario

log = logging.getLogger(__name__)

MOST_LINKS = 2**16
# With finite stock a line may be split over pods: on average, into far fewer picks than this.
MOST_PARTS = 2
# No order or pod has a higher id.
HIGHEST_ID = 2**30


class Entities:
    """The keys that `observation="entities"` adds, with room for the largest of these envs."""

    def __init__(self, configs: Sequence[Config]) -> None:
        sizes = np.max([_sizes(config) for config in set(configs)], axis=0).tolist()
        rows, robots, stations, orders, lines, pods, links = sizes
        lowest = np.zeros((orders, len(OrderFeature)), np.float32)
        lowest[:, OrderFeature.SLACK] = -1
        self.spaces: dict[str, spaces.Box] = {
            "stations": spaces.Box(0, 1, (stations, len(StationFeature)), np.float32),
            "orders": spaces.Box(lowest, 1, dtype=np.float32),
            "lines": spaces.Box(0, 1, (lines, len(LineFeature)), np.float32),
            "pods": spaces.Box(0, 1, (pods, len(PodFeature)), np.float32),
            "row_station": _indices(rows, stations),
            "row_order": _indices(rows, orders),
            "row_pod": _indices(rows, pods),
            "robot_station": _indices(robots, stations),
            "robot_pod": _indices(robots, pods),
            "order_station": _indices(orders, stations),
            "line_order": _indices(lines, orders),
            "link_line": _indices(links, lines),
            "link_pod": _indices(links, pods),
            "order_ids": _indices(orders, HIGHEST_ID),
            "pod_ids": _indices(pods, HIGHEST_ID),
        }
        self._has_warned = False

    def added_to(self, space: spaces.Dict) -> spaces.Dict:
        return spaces.Dict({**space.spaces, **self.spaces})

    def check_stations(self, scenario: Scenario) -> None:
        """Of an instance that an env is to play for once."""
        stations, room = len(scenario.floor.lanes), self.spaces["stations"].shape[0]
        if stations > room:
            raise InputError(
                f"the instance has {stations} stations, but this env's observation holds {room}: "
                "use gym.make(..., instance=...) instead"
            )

    def observe(self, sim: Sim) -> Observation:
        tables = self.observe_many(1, len(sim.pods), lambda *out: observe_entities(sim, 0, *out))
        return {name: table[0] for name, table in tables.items()}

    def observe_many(self, envs: int, pods: int, write: Callable[..., bool]) -> Observation:
        """`write` takes what `observe_entities` takes after the env's number, for all envs."""
        tables = {name: _blank(envs, space) for name, space in self.spaces.items()}
        if not write(EntityArrays(**tables), np.empty(pods, np.int32)) and not self._has_warned:
            self._has_warned = True
            log.warning(
                "the observation has no room for some lines, pods or links, and leaves them out: "
                "its sizes follow the keywords that the env was made with"
            )
        return tables


def _indices(length: int, count: int) -> spaces.Box:
    return spaces.Box(NONE, count - 1, (length,), np.int32)


def _blank(envs: int, space: Any) -> np.ndarray:
    table = np.empty((envs, *space.shape), space.dtype)
    table.fill(NONE if table.ndim == 2 else 0)
    return table


def _sizes(config: Config) -> tuple[int, ...]:
    """Rows, robots, stations, orders, lines, pods and links."""
    scenario, rules = config
    rows, constants = table_size(scenario, rules), scenario.constants
    started = min(scenario.stations * constants.order_capacity, scenario.orders)
    offered = min(rules.shortlist, rows) if rules.order_rule == "policy" else 0
    orders = min(started + offered, scenario.orders)
    parts = min(scenario.max_quantity, MOST_PARTS) if constants.bundle_size else 1
    lines = parts * most_lines(scenario, orders)
    without_pods = offered + started * (rules.pod_rule == "policy")
    offers = most_lines(scenario, without_pods) * most_holders(scenario) if without_pods else 0
    links = min(lines + math.ceil(offers + 4 * math.sqrt(offers)), MOST_LINKS)
    replenishers = len(scenario.floor.replenish_lanes)
    pods = min(links + scenario.robots + replenishers * (constants.buffer + 1), scenario.pods)
    return rows, scenario.robots, scenario.stations + replenishers, orders, lines, pods, links
