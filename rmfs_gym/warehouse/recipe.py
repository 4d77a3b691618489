"""The keywords that say how the instance of each episode is made."""

import math
from dataclasses import dataclass

from rmfs_gym.errors import InputError
from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.day import HIGHEST_RATE, Pairs, checked_stretches
from rmfs_gym.warehouse.options import Options, option
from rmfs_gym.warehouse.presets import PRESETS


@dataclass(frozen=True)
class Recipe(Options):
    """Orders, stock and robots."""

    orders: int | None = option(
        None, int, "orders per episode (default: 200, or all of `orders_file`)", (1, limits.ORDERS)
    )
    robots: int = option(12, int, "robots", (1, limits.ROBOTS))
    lines: int | None = option(
        None, int, "exact total of order lines (default: as drawn)", (1, limits.LINES)
    )
    mean_lines: float = option(
        2.0, float, "mean of the geometric lines per order, before the cut", (1, 10_000)
    )
    max_lines: int = option(8, int, "the cut: most lines in an order", (1, limits.LINES_PER_ORDER))
    skus: int | None = option(
        None, int, "SKUs in stock (default: 3,600, or 3 per pod if fewer)", (1, limits.SKUS)
    )
    skus_per_pod: int = option(10, int, "SKUs on each pod; more if all would not fit", (1, 10_000))
    sku_skew: float = option(0.0, float, "Zipf exponent of SKU popularity; 0 is uniform", (0, 3))
    order_rate: float | Pairs | None = option(
        None,
        float,
        "Poisson releases per hour, or stretches of (seconds, rate) (default: all orders at once)",
        (0.01, HIGHEST_RATE),
        lists=checked_stretches,
    )
    due_in: float | None = option(
        None, float, "seconds from an order's release until it is due (default: never)", (0, 1e8)
    )
    rush_share: float = option(0.0, float, "share of rush orders", (0, 1))
    rush_due_in: float | None = option(
        None, float, "`due_in` of a rush order (default: a quarter of `due_in`)", (0, 1e8)
    )
    mean_quantity: float = option(1.0, float, "mean units of a drawn line", (1, 10_000))
    initial_fill: float = option(
        0.7, float, "how full the compartments of drawn finite stock start", (0, 1)
    )
    preset: str | None = option(
        None, str, "a set of defaults for the other keywords", choices=tuple(PRESETS)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rush_share and self.due_in is None and self.rush_due_in is None:
            raise InputError("rush_share needs a due time: give due_in or rush_due_in")

    @property
    def max_quantity(self) -> int:
        """The most units of a drawn line."""
        return 1 + math.ceil(2 * (self.mean_quantity - 1))

    @property
    def has_due_times(self) -> bool:
        return self.due_in is not None or self.rush_share > 0
