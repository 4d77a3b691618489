"""From keywords, and the files that they name, to a scenario."""

import math
from collections.abc import Mapping
from dataclasses import fields, replace
from itertools import cycle, islice
from typing import Any

import numpy as np

from rmfs_gym.errors import InputError, brief, refuse
from rmfs_gym.keywords.given_instance import OF_DRAWN_DUE_TIMES, from_instance
from rmfs_gym.memory import no_garbage_collection
from rmfs_gym.readers.file_options import DataFiles, setting
from rmfs_gym.readers.floors.resolve import resolve_floor
from rmfs_gym.readers.orders.idle_time import check_idle_time, with_closed_gaps
from rmfs_gym.readers.orders.orders_file import FileOrders, read_orders
from rmfs_gym.readers.request import open_files
from rmfs_gym.readers.stock.coverage import check_coverage
from rmfs_gym.readers.stock.placement import Resolve, Resolved, place_pods
from rmfs_gym.readers.stock.stock_file import FileStock, read_stock
from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.constants import Constants
from rmfs_gym.warehouse.demand import Demand
from rmfs_gym.warehouse.floors.floor_options import Layout
from rmfs_gym.warehouse.recipe import Recipe
from rmfs_gym.warehouse.scenario import Scenario, SkuLists

OPTION_GROUPS = (Recipe, Layout, Constants, DataFiles)
DEFAULT_ORDERS = 200
DEFAULT_SKUS = 3600
DEFAULT_SKUS_FOR_EACH_POD = 3
OF_DRAWN_ORDERS = ("lines", "mean_lines", "max_lines", "sku_skew")


def make_scenario(keywords: Mapping[str, Any], soft: Mapping[str, Any] | None = None) -> Scenario:
    """Resolve the keywords of `OPTION_GROUPS`, `instance` and `demand`; others are ignored.

    `soft` holds a preset's defaults, which yield to the keywords and to what files fix.
    """
    given = {name: value for name, value in keywords.items() if value is not None}
    if "instance" in given:
        return from_instance(given)
    files = DataFiles().updated(given)
    soft = _left_by_files(soft or {}, given, files)
    recipe = Recipe().updated({**soft, **given})
    # A floor file may bring constants, which an explicit None switches off.
    switched_off = {
        field.name: None
        for field in fields(Constants)
        if field.default is None and keywords.get(field.name, 0) is None
    }

    def resolve(changes: Mapping[str, Any]) -> Resolved:
        floor, layout, constants = resolve_floor(
            switched_off | given | dict(changes), files.floor_file, files.encoding, soft
        )
        if constants.shifts and "shifts" not in given:  # a preset's, for any number of stations
            shifts = tuple(islice(cycle(constants.shifts), len(floor.station_lanes)))
            constants = replace(constants, shifts=shifts)
        return floor, layout, constants

    if files.orders_file or files.stock_file:
        with no_garbage_collection():
            scenario = _from_files(files, given, recipe, resolve)
    else:
        scenario = _drawn(resolve({}), recipe)
    return _with_demand(scenario, given["demand"]) if "demand" in given else scenario


def _with_demand(scenario: Scenario, function: Any) -> Scenario:
    recipe, bundle_size = scenario.recipe, scenario.constants.bundle_size
    units = max(recipe.max_quantity, bundle_size or limits.UNITS)
    demand = Demand.of(
        function, scenario.skus, recipe.orders, recipe.max_lines, units, recipe.has_due_times
    )
    return replace(scenario, demand=demand, orders=demand.orders or scenario.orders)


def _from_files(
    files: DataFiles, given: Mapping[str, Any], recipe: Recipe, resolve: Resolve
) -> Scenario:
    resolved = resolve({})
    constants = resolved[2]
    counts_units = bool(constants.bundle_size or constants.unit_time)
    orders_request, stock_request = open_files(files)
    stock = None
    if stock_request:
        stock = read_stock(stock_request, counts_units=bool(constants.bundle_size))
        resolved, places = place_pods(stock, resolved, resolve, given, recipe.robots)
        stock.announce()
        scenario = _with_stock(_drawn(resolved, recipe), stock, places, "skus_per_pod" in given)
    else:
        scenario = _drawn(resolved, recipe)
    if not orders_request:
        return scenario
    most = limits.LINES if recipe.orders else limits.ORDERS
    orders = read_orders(orders_request, counts_units, most)
    if stock:
        check_coverage(orders, stock, is_replenished=bool(constants.bundle_size))
    scenario = _with_orders(scenario, orders, files, counts_units)
    if files.timestamps:
        check_idle_time(scenario, orders.name, orders.latest)
    return scenario


def _left_by_files(
    soft: Mapping[str, Any], given: Mapping[str, Any], files: DataFiles
) -> dict[str, Any]:
    """Refuses the keywords that a file overrules, and drops such defaults."""
    is_finite = given.get("bundle_size", soft.get("bundle_size"))
    stock = ("skus",) if is_finite else ("skus", "skus_per_pod")
    overruled = ["orders"] if files.orders_file else []
    if "demand" in given:
        refuse(given, ("orders_file", "lines", "mean_lines"), "demand, which draws the orders")
        overruled += ["orders", "order_rate"]
    if files.timestamps and not files.orders_file:
        raise InputError("timestamps come from an orders_file: give one, or use order_rate")
    for is_set, names, reason in (
        (files.stock_file, stock, "stock_file, which fixes the stock"),
        (files.orders_file, OF_DRAWN_ORDERS, "orders_file, which fixes the orders"),
        (files.timestamps, ("order_rate",), "timestamps, which fix the releases"),
        (files.due_column, OF_DRAWN_DUE_TIMES, "due_column, which fixes the due times"),
    ):
        if is_set:
            refuse(given, names, reason)
            overruled += names
    for name, needed in (
        ("close_gaps", "timestamps"),
        ("due_column", "orders_file"),
        ("baskets", "orders_file"),
        ("where", "stock_file" if files.stock_file else "orders_file"),
    ):
        if getattr(files, name) is not False and name in given and not getattr(files, needed):
            raise InputError(f"{name} has no effect without {setting(needed)}: add that")
    return {name: value for name, value in soft.items() if name not in overruled}


def _drawn(resolved: Resolved, recipe: Recipe) -> Scenario:
    floor, layout, constants = resolved
    pods = len(floor.pod_cells)
    most_skus = limits.SKUS if recipe.preset else DEFAULT_SKUS
    usual_skus = min(most_skus, pods * min(DEFAULT_SKUS_FOR_EACH_POD, recipe.skus_per_pod))
    return Scenario(
        floor,
        constants,
        recipe.orders or DEFAULT_ORDERS,
        recipe.robots,
        recipe.skus or usual_skus,
        recipe,
        layout=layout,
    )


def _with_stock(
    scenario: Scenario, stock: FileStock, places: list[int], has_compartments: bool
) -> Scenario:
    held: list[dict[str, int]] = [{} for _ in range(scenario.pods)]
    for pod, place in zip(stock.pods, places, strict=True):
        for sku, units in pod.skus.items():
            held[place][sku] = min(held[place].get(sku, 0) + units, limits.UNITS)
    ids: dict[str, int] = {}
    lists = [[ids.setdefault(name, len(ids)) for name in skus] for skus in held]
    recipe, bundle_size = scenario.recipe, scenario.constants.bundle_size
    if bundle_size:
        for name in sorted(stock.sold_out):
            ids[name] = len(ids)
        needs = [sum(math.ceil(units / bundle_size) for units in skus.values()) for skus in held]
        fullest = max(range(len(places)), key=lambda index: needs[places[index]])
        need = needs[places[fullest]]
        if need > (recipe.skus_per_pod if has_compartments else limits.LINES_PER_ORDER):
            advice = "raise bundle_size"
            if need <= limits.LINES_PER_ORDER:
                advice += f", or set {setting('skus_per_pod', need)}"
            raise InputError(
                f"{stock.notice.name}: pod {brief(stock.pods[fullest].name)} fills {need:,} "
                f"compartments of bundle_size={bundle_size}: {advice}"
            )
        recipe = replace(recipe, skus_per_pod=max(recipe.skus_per_pod, need))
    if not ids:
        raise InputError(f"{stock.notice.name} has no stock{stock.notice.omissions()}")
    units_held = [list(skus.values()) for skus in held] if stock.has_units else []
    return replace(
        scenario,
        skus=len(ids),
        recipe=recipe,
        stock=SkuLists.of(lists, units_held),
        sku_names=tuple(ids),
    )


def _with_orders(
    scenario: Scenario, read: FileOrders, files: DataFiles, counts_units: bool
) -> Scenario:
    orders, ids = read.orders, {name: sku for sku, name in enumerate(scenario.sku_names)}
    lists = [[ids.setdefault(name, len(ids)) for name in order.skus] for order in orders]
    wanted = scenario.recipe.orders or len(orders)
    if wanted > len(orders):
        raise InputError(f"{read.name} has {len(orders):,} orders: lower orders={wanted}")
    # Without a quantity column a row is one unit, unless the user has quantities drawn.
    has_units = counts_units and (read.has_units or scenario.recipe.mean_quantity == 1)
    units = [list(order.skus.values()) for order in orders] if has_units else []
    releases = with_closed_gaps(np.array([order.release for order in orders]), files.close_gaps)
    skus = max(scenario.skus, len(ids))
    return replace(
        scenario,
        orders=wanted,
        skus=skus,
        order_pool=SkuLists.of(lists, units),
        releases=tuple(releases.tolist()),
        due_ins=tuple(order.due_in for order in orders) if files.due_column else (),
        consecutive=files.timestamps and wanted < len(orders),
        sku_names=(*ids, *[""] * (skus - len(ids))),
        order_names=tuple(order.name for order in orders),
    )
