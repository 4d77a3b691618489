"""One concrete problem: a floor, its stock, the orders and where the robots start."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from rmfs_gym.errors import InputError, brief, real_number, whole_number
from rmfs_gym.files import FilePath, read_json, write_json
from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.constants import Basics, Constants
from rmfs_gym.warehouse.day import Day, checked_stretches
from rmfs_gym.warehouse.floors.floor import Floor
from rmfs_gym.warehouse.floors.pictured import Pictured
from rmfs_gym.warehouse.options import is_list

# Format 1 is the paper's model, 2 adds the operations, and 3 a working day and the robots' size.
FORMAT = 3
FORMAT_3_CONSTANTS = ("robot_size", "planning_window", *Day.names())


@dataclass(frozen=True, repr=False)
class Instance(Pictured):
    """An immutable, validated instance. SKUs, pods and orders are numbered from 0."""

    floor: Floor
    stock: Sequence[Sequence[int]]  # the SKUs on each pod
    orders: Sequence[Sequence[int]]  # the SKUs of each order, oldest order first
    robot_pods: Sequence[int]  # the pod that each robot starts under
    releases: Sequence[float] = ()  # seconds, one per order; empty for all at once
    constants: Constants = field(default_factory=Constants)
    sku_names: Sequence[str] = ()
    order_names: Sequence[str] = ()
    quantities: Sequence[Sequence[int]] = ()  # beside `orders`; empty for one unit of each SKU
    dues: Sequence[float | None] = ()  # seconds, one per order, or None for never; empty for none
    # With finite stock.
    units: Sequence[Sequence[int]] = ()  # beside `stock`; empty for the default fill
    skus_per_pod: int | None = None  # compartments; at least as many as the fullest pod needs
    spare_compartments: int = 0  # that bundles leave free; at least what the largest order needs
    # The (seconds, rate) stretches that the releases were drawn from, which a policy sees.
    order_rate: Sequence[tuple[float, float]] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.floor, Floor) or not isinstance(self.constants, Constants):
            raise InputError("floor must be an rmfs_gym.Floor, constants an rmfs_gym.Constants")
        pods = len(self.floor.pod_cells)
        stock = _sku_lists("pod", self.stock, limits.PODS, limits.STOCK_ENTRIES)
        orders = _sku_lists("order", self.orders, limits.ORDERS, limits.LINES)
        checked: dict[str, Any] = {
            "stock": stock,
            "orders": orders,
            "robot_pods": tuple(
                whole_number("a robot's pod", pod, 0, pods - 1)
                for pod in _items("robots", self.robot_pods, 1, limits.ROBOTS)
            ),
            "releases": _releases(self.releases, len(orders)),
            "sku_names": _names("sku_names", self.sku_names, limits.SKUS),
            "order_names": _names("order_names", self.order_names, limits.ORDERS),
            "quantities": _counts("quantities", self.quantities, orders, usual=1),
            "units": _counts("units", self.units, stock, usual=None),
            "skus_per_pod": self.skus_per_pod
            and whole_number("skus_per_pod", self.skus_per_pod, 1, 10**6),
            "spare_compartments": whole_number("spare_compartments", self.spare_compartments, 0),
        }
        has_rates = not is_list(self.order_rate) or len(self.order_rate)
        checked["order_rate"] = checked_stretches(self.order_rate) if has_rates else ()
        checked["dues"] = _dues(self.dues, checked["releases"])
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if len(stock) != pods:
            raise InputError(f"the floor has {pods:,} pods, but the stock lists {len(stock):,}")
        self._check_orders()
        self.constants.check_stations(len(self.floor.station_lanes))

    def __repr__(self) -> str:
        return (
            f"Instance({len(self.orders)} orders, {sum(map(len, self.orders))} lines, "
            f"{len(self.stock)} pods, {len(self.floor.station_lanes)} stations, "
            f"{len(self.robot_pods)} robots)"
        )

    @property
    def format(self) -> int:
        """The oldest file format that holds all of it."""
        is_set = any(getattr(self.constants, name) for name in FORMAT_3_CONSTANTS)
        if is_set or self.order_rate or self.constants.has_day:
            return 3
        basics = Constants(**{name: getattr(self.constants, name) for name in Basics.names()})
        is_classic = self.floor.is_classic and self.constants == basics
        return 1 if is_classic and not (self.quantities or self.dues or self.units) else 2

    def save(self, path: FilePath) -> None:
        """Write the versioned instance file that `Instance.load` and `--instance` read."""
        write_json(path, {"format": self.format, "kind": "instance", **self.to_dict()})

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

    def to_dict(self, format: int = 1) -> dict[str, Any]:
        """The instance as it stands in instance and schedule files of at least this format."""
        floor, format = self.floor, max(format, self.format)
        names = Basics.names() if format == 1 else Constants.names()
        names = [name for name in names if format >= 3 or name not in FORMAT_3_CONSTANTS]
        document = {
            **{name: _as_lists(getattr(self.constants, name)) for name in names},
            **floor.to_dict(),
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
        if format == 1:
            return document
        if format >= 3:
            document["order_rate"] = _as_lists(self.order_rate)
        for pod, units in zip(document["pods"], self.units, strict=False):
            pod["units"] = list(units)
        for index, order in enumerate(document["orders"]):
            ones = [1] * len(order["skus"])
            order["quantities"] = list(self.quantities[index]) if self.quantities else ones
            order["due"] = self.dues[index] if self.dues else None
        return document | {
            "replenish_stations": [
                {"cell": list(floor.xy(lane[0]))} for lane in floor.replenish_lanes
            ],
            "skus_per_pod": self.skus_per_pod,
            "spare_compartments": self.spare_compartments,
        }

    @classmethod
    def _from_dict(cls, document: dict[str, Any]) -> "Instance":
        pods, orders = document["pods"], document["orders"]
        instance = cls(
            floor=Floor.from_dict(document),
            stock=[pod["skus"] for pod in pods],
            orders=[order["skus"] for order in orders],
            robot_pods=[robot["pod"] for robot in document["robots"]],
            releases=[order.get("release", 0.0) for order in orders],
            constants=Constants().updated(document),
            sku_names=document.get("sku_names", ()),
            order_names=document.get("order_names", ()),
            quantities=[order.get("quantities", [1] * len(order["skus"])) for order in orders],
            dues=[order.get("due") for order in orders],
            units=[pod["units"] for pod in pods] if any("units" in pod for pod in pods) else (),
            skus_per_pod=document.get("skus_per_pod"),
            spare_compartments=document.get("spare_compartments", 0),
            order_rate=document.get("order_rate", ()),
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
            if not stocked.issuperset(skus) and not self.constants.bundle_size:
                sku = min(set(skus) - stocked)
                name = f" ({brief(self.sku_names[sku])})" if sku < len(self.sku_names) else ""
                raise InputError(f"order {index} wants SKU {sku}{name}, which is on no pod")


def _as_lists(value: Any) -> Any:
    """As JSON would give it back."""
    return list(map(_as_lists, value)) if isinstance(value, tuple) else value


def _items(name: str, value: Any, least: int, most: int) -> tuple[Any, ...]:
    if not is_list(value):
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


def _counts(
    name: str, value: Any, lists: Sequence[Sequence[int]], usual: int | None
) -> tuple[tuple[int, ...], ...]:
    """A number beside each SKU of `lists`; or none, if all are the usual one."""
    given = [
        _items(name, counts, 0, limits.SKUS) for counts in _items(name, value, 0, limits.LINES)
    ]
    if given and list(map(len, given)) != list(map(len, lists)):
        raise InputError(f"{name} must have a number beside each SKU, or be empty")
    if all(count == usual for counts in given for count in counts) and usual:
        return ()
    return tuple(tuple(whole_number(name, n, 1, limits.UNITS) for n in counts) for counts in given)


def _dues(value: Any, releases: Sequence[float]) -> tuple[float | None, ...]:
    dues = _items("dues", value, 0, limits.ORDERS)
    if all(due is None for due in dues):
        return ()
    if len(dues) != len(releases):
        raise InputError(f"there are {len(releases):,} orders but {len(dues):,} dues")
    latest = 10 * limits.RELEASE_SECONDS
    return tuple(
        due if due is None else real_number(f"the due time of order {index}", due, release, latest)
        for index, (due, release) in enumerate(zip(dues, releases, strict=True))
    )


def _names(name: str, value: Any, most: int) -> tuple[str, ...]:
    names = _items(name, value, 0, most)
    if not all(isinstance(text, str) for text in names):
        raise InputError(f"{name} must all be text")
    return names
