"""From keywords, and the files that they name, to a scenario."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rmfs_gym.errors import InputError, brief, refuse
from rmfs_gym.readers.file_options import DataFiles
from rmfs_gym.readers.floors.resolve import resolve_floor
from rmfs_gym.readers.given_instance import from_instance
from rmfs_gym.readers.orders_file import FileOrder, read_orders
from rmfs_gym.readers.stock_file import read_stock
from rmfs_gym.warehouse.constants import Constants
from rmfs_gym.warehouse.floors.floor_options import Layout
from rmfs_gym.warehouse.recipe import Recipe
from rmfs_gym.warehouse.scenario import Scenario, SkuLists

OPTION_GROUPS = (Recipe, Layout, Constants, DataFiles)
DEFAULT_ORDERS = 200
DEFAULT_SKUS = 3600
DEFAULT_SKUS_FOR_EACH_POD = 3


def make_scenario(keywords: Mapping[str, Any]) -> Scenario:
    """Resolve the keywords of `OPTION_GROUPS` and `instance`; others are ignored."""
    given = {name: value for name, value in keywords.items() if value is not None}
    if "instance" in given:
        return from_instance(given)
    recipe, files = Recipe().updated(given), DataFiles().updated(given)
    floor, layout, constants = resolve_floor(given, files.floor_file, files.encoding)
    pods = len(floor.pod_cells)
    usual_skus = min(DEFAULT_SKUS, pods * min(DEFAULT_SKUS_FOR_EACH_POD, recipe.skus_per_pod))
    scenario = Scenario(
        floor,
        constants,
        recipe.orders or DEFAULT_ORDERS,
        recipe.robots,
        recipe.skus or usual_skus,
        recipe,
        layout=layout,
    )
    if files.stock_file:
        refuse(given, ("skus", "skus_per_pod"), "stock_file, which fixes the stock")
        scenario = _with_stock(scenario, read_stock(files.stock_file, files, pods))
    if files.orders_file:
        drawn = ("lines", "mean_lines", "max_lines", "sku_skew")
        refuse(given, drawn, "orders_file, which fixes the orders")
        if files.timestamps:
            refuse(given, ("order_rate",), "timestamps, which fix the releases")
        return _with_orders(scenario, read_orders(files.orders_file, files), files)
    if files.timestamps:
        raise InputError("timestamps come from an orders_file: give one, or use order_rate")
    return scenario


def _with_stock(scenario: Scenario, stock: list[list[str]]) -> Scenario:
    ids: dict[str, int] = {}
    lists = [[ids.setdefault(name, len(ids)) for name in names] for names in stock]
    return replace(scenario, skus=len(ids), stock=SkuLists.of(lists), sku_names=tuple(ids))


def _with_orders(scenario: Scenario, orders: list[FileOrder], files: DataFiles) -> Scenario:
    ids = {name: sku for sku, name in enumerate(scenario.sku_names)}
    if scenario.stock is not None:
        _check_stocked(orders, ids, files)
    lists = [[ids.setdefault(name, len(ids)) for name in order.skus] for order in orders]
    wanted = scenario.recipe.orders or len(orders)
    if wanted > len(orders):
        raise InputError(f"{files.orders_file} has {len(orders):,} orders: lower orders={wanted}")
    skus = max(scenario.skus, len(ids))
    return replace(
        scenario,
        orders=wanted,
        skus=skus,
        order_pool=SkuLists.of(lists),
        releases=tuple(order.release for order in orders),
        sku_names=(*ids, *[""] * (skus - len(ids))),
        order_names=tuple(order.name for order in orders),
    )


def _check_stocked(orders: list[FileOrder], ids: dict[str, int], files: DataFiles) -> None:
    missing = sorted(
        (row, name) for order in orders for name, row in order.skus.items() if name not in ids
    )
    if missing:
        row, name = missing[0]
        alike = [other for other in ids if other.lstrip("0").lower() == name.lstrip("0").lower()]
        hint = f"; it has {brief(alike[0])}, and SKUs are compared as text" if alike else ""
        others = sorted({other for _, other in missing} - {name})
        if others:
            hint += f". Also missing ({len(others):,}): {', '.join(map(brief, others[:5]))}"
        raise InputError(
            f"{files.orders_file}, row {row}: SKU {brief(name)} is on no pod of "
            f"{files.stock_file}{hint}"
        )
