"""A user's own generator of orders, and the checks on what it returns."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from rmfs_gym.errors import InputError, brief, real_number, whole_number
from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.options import is_list

FIELDS = ("skus", "release", "due", "quantities")
# Calls before the first episode, which show how large the arrays must be.
TRIAL_CALLS = 3


class DrawnOrder(NamedTuple):
    release: float
    due: float  # inf if it is not given
    skus: list[int]
    quantities: list[int]  # zeros if they are not given


@dataclass(frozen=True)
class Demand:
    """`function(rng, skus)`, and the limits that each of its episodes must keep."""

    function: Callable[[np.random.Generator, int], Any]
    skus: int
    orders: int | None = None
    max_lines: int = limits.LINES_PER_ORDER
    max_quantity: int = limits.UNITS
    has_due_times: bool = True

    @classmethod
    def of(
        cls, function: Any, skus: int, orders: int | None, lines: int, units: int, dues: bool
    ) -> Self:
        """The limits are the keywords', or twice what a few trial calls return if that is more."""
        if not callable(function):
            raise InputError(f"demand must be a function of (rng, skus), not {brief(function)}")
        open_ended = cls(function, skus, orders)
        trials = [open_ended.draw(np.random.default_rng(seed)) for seed in range(TRIAL_CALLS)]
        seen = [order for trial in trials for order in trial]
        return cls(
            function,
            skus,
            orders or len(trials[0]),
            min(max(lines, 2 * max(len(order.skus) for order in seen)), skus),
            min(max(units, 2 * max(max(order.quantities) for order in seen)), limits.UNITS),
            dues or any(order.due < math.inf for order in seen),
        )

    def draw(self, rng: np.random.Generator) -> list[DrawnOrder]:
        """One episode's orders, sorted by their release."""
        given: list[Any] = []
        try:
            returned = self.function(rng, self.skus)
            is_iterable = isinstance(returned, Iterable) and not isinstance(returned, str | Mapping)
            for order in returned if is_iterable else ():
                given.append(order)
                if len(given) > limits.ORDERS:
                    break
        except Exception as error:
            where = f" at order {len(given)}" if given else ""
            raise InputError(f"demand raised {error!r}{where}") from error
        if not 1 <= len(given) <= limits.ORDERS:
            raise InputError(
                f"demand must return a list of 1 to {limits.ORDERS:,} orders, not {brief(returned)}"
            )
        if self.orders and len(given) != self.orders:
            raise InputError(
                f"demand returned {len(given):,} orders, but each episode has orders={self.orders}"
            )
        orders = [self._checked(f"demand's order {n}", order) for n, order in enumerate(given)]
        return sorted(orders, key=lambda order: order.release)

    def _checked(self, name: str, order: Any) -> DrawnOrder:
        if not isinstance(order, Mapping):
            raise InputError(f"{name} must be a dict with skus and release, not {brief(order)}")
        for field in order:
            if field not in FIELDS:
                raise InputError(f"{name} has the field {brief(field)}: use {', '.join(FIELDS)}")
        for field in ("skus", "release"):
            if field not in order:
                raise InputError(f"{name} lacks the field {field!r}")
        release = real_number(f"release of {name}", order["release"], 0, limits.RELEASE_SECONDS)
        due = math.inf
        if order.get("due") is not None:
            due = real_number(f"due of {name}", order["due"], release, 10 * limits.RELEASE_SECONDS)
            if not self.has_due_times:
                raise InputError(f"{name} has a due, but the first episodes had none: set due_in")
        skus = self._skus(f"skus of {name}", order["skus"])
        quantities = self._quantities(f"quantities of {name}", order.get("quantities"), len(skus))
        return DrawnOrder(release, due, skus, quantities)

    def _skus(self, name: str, value: Any) -> list[int]:
        if not is_list(value) or not len(value):
            raise InputError(f"{name} must be a list of SKU numbers, not {brief(value)}")
        skus = [whole_number(f"each of the {name}", sku, 0, self.skus - 1) for sku in value]
        if len(set(skus)) < len(skus):
            raise InputError(f"{name} lists a SKU twice: give it once, with its quantities")
        if len(skus) > self.max_lines:
            raise InputError(f"{name} has {len(skus):,} SKUs: raise max_lines to the most it can")
        return skus

    def _quantities(self, name: str, value: Any, lines: int) -> list[int]:
        if value is None:
            return [0] * lines
        if not is_list(value) or len(value) != lines:
            raise InputError(f"{name} must have a number for each SKU, not {brief(value)}")
        units = [whole_number(f"each of the {name}", n, 1, limits.UNITS) for n in value]
        if max(units) > self.max_quantity:
            raise InputError(
                f"{name} has {max(units):,} units, and the stock is planned for at most "
                f"{self.max_quantity:,}: raise bundle_size or mean_quantity"
            )
        return units
