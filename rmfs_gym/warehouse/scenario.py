"""What the episodes of one environment share, resolved from keywords and files.

Each of stock, orders and starting places is either given here or drawn from the episode's seed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmfs_gym.errors import InputError, brief
from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.constants import Constants
from rmfs_gym.warehouse.day import Pairs, mean_rate
from rmfs_gym.warehouse.demand import Demand
from rmfs_gym.warehouse.floors.floor import Floor
from rmfs_gym.warehouse.floors.floor_options import Layout
from rmfs_gym.warehouse.recipe import Recipe

# Between the first and the last SKU of the longest order; beyond it, drawing would take ages.
STEEPEST_POPULARITY = 10_000


class SkuLists(NamedTuple):
    """List i is `skus[starts[i]:starts[i + 1]]`."""

    starts: NDArray[np.int32]
    skus: NDArray[np.int32]
    units: NDArray[np.int32] | None = None  # beside `skus`, where they are given

    @classmethod
    def of(cls, lists: Sequence[Sequence[int]], units: Sequence[Sequence[int]] = ()) -> "SkuLists":
        starts = np.cumsum([0, *map(len, lists)], dtype=np.int32)
        counts = np.fromiter(chain.from_iterable(units), np.int32) if len(units) else None
        return cls(starts, np.fromiter(chain.from_iterable(lists), np.int32), counts)


@dataclass(frozen=True, eq=False)
class Scenario:
    floor: Floor
    constants: Constants
    orders: int
    robots: int
    skus: int
    recipe: Recipe
    stock: SkuLists | None = None
    order_pool: SkuLists | None = None  # an episode draws `orders` of these
    releases: tuple[float, ...] = ()  # of the pool
    robot_pods: tuple[int, ...] = ()
    sku_names: tuple[str, ...] = ()
    order_names: tuple[str, ...] = ()  # of the pool
    due_ins: tuple[float, ...] = ()  # of the pool: seconds from release, or inf for never
    consecutive: bool = False  # an episode draws one stretch of the pool, not a sample
    layout: Layout | None = None  # of a generated floor
    spare_compartments: int = 0  # with finite stock: kept free for the largest order
    demand: Demand | None = None  # draws the orders in place of the recipe
    forecast: Pairs = ()  # the stretches that a policy sees, where the releases are given

    def __post_init__(self) -> None:
        self.constants.check_stations(self.stations)
        lines, rate = self.recipe.lines, self.recipe.order_rate
        most_lines = self.orders * self.max_lines
        if self.order_pool is None and (lines or most_lines) > limits.LINES:
            raise InputError(
                f"orders times max_lines exceeds the limit of {limits.LINES:,} lines: lower one"
            )
        if not self.demand and self.max_lines**self.recipe.sku_skew > STEEPEST_POPULARITY:
            raise InputError("orders this long cannot be so skewed: lower sku_skew or max_lines")
        if lines is not None and not self.orders <= lines <= most_lines:
            raise InputError(
                f"{self.orders:,} orders have {self.orders:,} to {most_lines:,} lines: "
                f"change lines={lines}"
            )
        if rate and 2 * 3600 * self.orders / mean_rate(rate) > limits.RELEASE_SECONDS:
            raise InputError(f"order_rate={brief(rate)} spreads the orders over years: raise it")
        entries = self.pods * self.compartments
        if self.skus > limits.SKUS or (
            (self.stock is None or self.constants.bundle_size) and entries > limits.STOCK_ENTRIES
        ):
            raise InputError(
                f"the limits are {limits.SKUS:,} SKUs and {limits.STOCK_ENTRIES:,} SKUs on all "
                "pods together: lower skus or skus_per_pod"
            )

    @property
    def pods(self) -> int:
        return len(self.floor.pod_cells)

    @property
    def stations(self) -> int:
        return len(self.floor.station_lanes)

    @property
    def max_lines(self) -> int:
        """For drawn orders, whose SKUs are distinct."""
        return self.demand.max_lines if self.demand else min(self.recipe.max_lines, self.skus)

    @property
    def skus_per_pod(self) -> int:
        """For drawn stock: enough that every SKU is on a pod."""
        return min(self.skus, max(self.recipe.skus_per_pod, -(-self.skus // self.pods)))

    @cached_property
    def compartments(self) -> int:
        """Of each pod: for finite stock, as many as the fullest needs, if that is more."""
        size = self.constants.bundle_size
        if not size or self.stock is None:
            return max(self.skus_per_pod, self.recipe.skus_per_pod if size else 0)
        units = np.ones(len(self.stock.skus), int) if self.stock.units is None else self.stock.units
        used = np.cumsum([0, *np.maximum(-(-units // size), 1)])[self.stock.starts]
        return max(self.recipe.skus_per_pod, int(np.diff(used).max()))

    @property
    def max_quantity(self) -> int:
        """The most units of a line."""
        if self.demand:
            return self.demand.max_quantity
        if self.order_pool is not None and self.order_pool.units is not None:
            return int(self.order_pool.units.max())
        return self.recipe.max_quantity

    @property
    def crowding(self) -> float:
        return self.robots / (self.stations * (self.constants.buffer + 1))

    @property
    def stretches(self) -> Pairs:
        """The order rate over the day, if it changes."""
        rate = self.recipe.order_rate
        return rate if isinstance(rate, tuple) else self.forecast

    @cached_property
    def has_due_times(self) -> bool:
        is_drawn = self.demand.has_due_times if self.demand else self.recipe.has_due_times
        return is_drawn or any(due_in < math.inf for due_in in self.due_ins)

    @property
    def popularity(self) -> NDArray[np.float64]:
        """Each SKU's share of the drawn lines; empty if all are alike."""
        return self._zipf(1) / (self._zipf(1).sum() or 1)

    @property
    def cumulative_popularity(self) -> NDArray[np.float64]:
        return np.cumsum(self._zipf(1)) / (self._zipf(1).sum() or 1)

    @property
    def shelf_weights(self) -> NDArray[np.float64]:
        """Each SKU's share of finite stock goes by the square root of its popularity."""
        weights = self._zipf(0.5)[: self.skus if self.constants.bundle_size else 0]
        return weights / (weights.sum() or 1)

    def _zipf(self, power: float) -> NDArray[np.float64]:
        skew = self.recipe.sku_skew * power
        return np.arange(1.0, self.skus + 1 if skew else 1) ** -skew
