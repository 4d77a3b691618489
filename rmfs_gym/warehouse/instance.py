"""One concrete problem: a floor, its stock, the orders and where the robots start."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from rmfs_gym.errors import InputError, brief, real_number, whole_number
from rmfs_gym.files import FilePath, read_json, write_json
from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.constants import Basics, Constants
from rmfs_gym.warehouse.floors.floor import Floor

FORMAT = 1


@dataclass(frozen=True, repr=False)
class Instance:
    """An immutable, validated instance. SKUs, pods and orders are numbered from 0."""

    floor: Floor
    stock: Sequence[Sequence[int]]  # the SKUs on each pod
    orders: Sequence[Sequence[int]]  # the SKUs of each order, oldest order first
    robot_pods: Sequence[int]  # the pod that each robot starts under
    releases: Sequence[float] = ()  # seconds, one per order; empty for all at once
    constants: Constants = field(default_factory=Constants)
    sku_names: Sequence[str] = ()
    order_names: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.floor, Floor) or not isinstance(self.constants, Constants):
            raise InputError("floor must be an rmfs_gym.Floor, constants an rmfs_gym.Constants")
        pods = len(self.floor.pod_cells)
        stock = _sku_lists("pod", self.stock, limits.PODS, limits.STOCK_ENTRIES)
        orders = _sku_lists("order", self.orders, limits.ORDERS, limits.LINES)
        checked = {
            "stock": stock,
            "orders": orders,
            "robot_pods": tuple(
                whole_number("a robot's pod", pod, 0, pods - 1)
                for pod in _items("robots", self.robot_pods, 1, limits.ROBOTS)
            ),
            "releases": _releases(self.releases, len(orders)),
            "sku_names": _names("sku_names", self.sku_names, limits.SKUS),
            "order_names": _names("order_names", self.order_names, limits.ORDERS),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if len(stock) != pods:
            raise InputError(f"the floor has {pods:,} pods, but the stock lists {len(stock):,}")
        self._check_orders()

    def __repr__(self) -> str:
        return (
            f"Instance({len(self.orders)} orders, {sum(map(len, self.orders))} lines, "
            f"{len(self.stock)} pods, {len(self.floor.station_lanes)} stations, "
            f"{len(self.robot_pods)} robots)"
        )

    def save(self, path: FilePath) -> None:
        """Write the versioned instance file that `Instance.load` and `--instance` read."""
        write_json(path, {"format": FORMAT, "kind": "instance", **self.to_dict()})

    @classmethod
    def load(cls, path: FilePath) -> "Instance":
        document = read_json(path, "instance", FORMAT)
        try:
            return cls._from_dict(document)
        except KeyError as error:
            raise InputError(f"{path} lacks the field {error}") from error
        except (TypeError, AttributeError) as error:
            raise InputError(f"{path} has a field of the wrong type: {error}") from error
        except InputError as error:
            raise InputError(f"{path}: {error}") from error

    def to_dict(self) -> dict[str, Any]:
        """The instance as it stands in instance and schedule files."""
        floor = self.floor
        return {
            **{name: getattr(self.constants, name) for name in Basics.names()},
            "floor": list(floor.rows),
            "pods": [
                {"cell": list(floor.xy(cell)), "skus": list(skus)}
                for cell, skus in zip(floor.pod_cells, self.stock, strict=True)
            ],
            "stations": [{"cell": list(floor.xy(lane[0]))} for lane in floor.station_lanes],
            "robots": [{"pod": pod} for pod in self.robot_pods],
            "orders": [
                {"skus": list(skus), "release": release}
                for skus, release in zip(self.orders, self.releases, strict=True)
            ],
            "sku_names": list(self.sku_names),
            "order_names": list(self.order_names),
        }

    @classmethod
    def _from_dict(cls, document: dict[str, Any]) -> "Instance":
        instance = cls(
            floor=Floor(document["floor"]),
            stock=[pod["skus"] for pod in document["pods"]],
            orders=[order["skus"] for order in document["orders"]],
            robot_pods=[robot["pod"] for robot in document["robots"]],
            releases=[order.get("release", 0.0) for order in document["orders"]],
            constants=Constants().updated(document),
            sku_names=document.get("sku_names", ()),
            order_names=document.get("order_names", ()),
        )
        floor = instance.floor
        picks = [lane[0] for lane in floor.station_lanes]
        for name, cells in (("pods", floor.pod_cells), ("stations", picks)):
            if [item["cell"] for item in document[name]] != [list(floor.xy(c)) for c in cells]:
                raise InputError(f"the cells of the {name} must be the floor's, in reading order")
        return instance

    def _check_orders(self) -> None:
        stocked = {sku for skus in self.stock for sku in skus}
        if self.sku_names and len(self.sku_names) <= max(stocked, default=0):
            raise InputError("sku_names must name every SKU, or be empty")
        if self.order_names and len(self.order_names) != len(self.orders):
            raise InputError("order_names must name every order, or be empty")
        for index, skus in enumerate(self.orders):
            if not 1 <= len(skus) <= limits.LINES_PER_ORDER:
                raise InputError(
                    f"order {index} has {len(skus):,} lines: use 1 to {limits.LINES_PER_ORDER:,}"
                )
            if not stocked.issuperset(skus):
                sku = min(set(skus) - stocked)
                name = f" ({brief(self.sku_names[sku])})" if sku < len(self.sku_names) else ""
                raise InputError(f"order {index} wants SKU {sku}{name}, which is on no pod")


def _items(name: str, value: Any, least: int, most: int) -> tuple[Any, ...]:
    is_array = isinstance(value, np.ndarray) and value.ndim > 0
    if not is_array and not isinstance(value, list | tuple | range):
        raise InputError(f"{name} must be a list, not {brief(value)}")
    if not least <= len(value) <= most:
        raise InputError(f"there are {len(value):,} {name}: use {least} to {most:,}")
    return tuple(value)


def _sku_lists(owner: str, value: Any, most: int, most_skus: int) -> tuple[tuple[int, ...], ...]:
    checked = []
    total = 0
    for index, skus in enumerate(_items(f"{owner}s", value, 1, most)):
        skus = _items(f"SKUs of {owner} {index}", skus, 0, limits.SKUS)
        total += len(skus)
        if total > most_skus:
            raise InputError(f"the {owner}s list more SKUs than the limit of {most_skus:,}")
        if not all(type(sku) is int and 0 <= sku < limits.SKUS for sku in skus):
            name = f"a SKU of {owner} {index}"
            skus = tuple(whole_number(name, sku, 0, limits.SKUS - 1) for sku in skus)
        if len(set(skus)) != len(skus):
            raise InputError(f"{owner} {index} lists a SKU twice")
        checked.append(skus)
    return tuple(checked)


def _releases(value: Any, orders: int) -> tuple[float, ...]:
    times = tuple(
        real_number("a release time", time, 0, limits.RELEASE_SECONDS)
        for time in _items("releases", value, 0, limits.ORDERS)
    )
    if times and len(times) != orders:
        raise InputError(f"there are {orders:,} orders but {len(times):,} releases")
    for index, (earlier, later) in enumerate(pairwise(times), 1):
        if later < earlier:
            raise InputError(f"order {index} is released before order {index - 1}: sort them")
    return times or (0.0,) * orders


def _names(name: str, value: Any, most: int) -> tuple[str, ...]:
    names = _items(name, value, 0, most)
    if not all(isinstance(text, str) for text in names):
        raise InputError(f"{name} must all be text")
    return names
