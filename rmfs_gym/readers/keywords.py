"""From keywords, and the files that they name, to a scenario."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from rmfs_gym.errors import InputError, brief
from rmfs_gym.readers.orders_file import FileOrder, read_orders
from rmfs_gym.readers.stock_file import read_stock
from rmfs_gym.readers.text_file import read_floor
from rmfs_gym.warehouse.constants import Constants
from rmfs_gym.warehouse.floors.layout import block_floor
from rmfs_gym.warehouse.instance import Instance
from rmfs_gym.warehouse.recipe import DataFiles, Layout, Recipe
from rmfs_gym.warehouse.scenario import Scenario, SkuLists

OPTION_GROUPS = (Recipe, Layout, Constants, DataFiles)
DEFAULT_ORDERS = 200
DEFAULT_SKUS = 3600
DEFAULT_SKUS_FOR_EACH_POD = 3


def make_scenario(keywords: Mapping[str, Any]) -> Scenario:
    """Resolve the keywords of `OPTION_GROUPS` and `instance`; others are ignored."""
    given = {name: value for name, value in keywords.items() if value is not None}
    if "instance" in given:
        return _from_instance(given)
    recipe, layout, constants, files = (
        Recipe().updated(given),
        Layout().updated(given),
        Constants().updated(given),
        DataFiles().updated(given),
    )
    if files.floor_file:
        _refuse(given, Layout.names(), "floor_file, which fixes the floor")
        floor = read_floor(files.floor_file, files.encoding)
    else:
        floor = block_floor(
            layout.aisles,
            layout.cross_aisles,
            layout.stations,
            layout.block_width,
            layout.block_length,
            max(layout.side_aisle, constants.buffer),
        )
    pods = len(floor.pod_cells)
    usual_skus = min(DEFAULT_SKUS, pods * min(DEFAULT_SKUS_FOR_EACH_POD, recipe.skus_per_pod))
    scenario = Scenario(
        floor,
        constants,
        recipe.orders or DEFAULT_ORDERS,
        recipe.robots,
        recipe.skus or usual_skus,
        recipe,
    )
    if files.stock_file:
        _refuse(given, ("skus", "skus_per_pod"), "stock_file, which fixes the stock")
        scenario = _with_stock(scenario, read_stock(files.stock_file, files, pods))
    if files.orders_file:
        drawn = ("lines", "mean_lines", "max_lines", "sku_skew")
        _refuse(given, drawn, "orders_file, which fixes the orders")
        if files.timestamps:
            _refuse(given, ("order_rate",), "timestamps, which fix the releases")
        return _with_orders(scenario, read_orders(files.orders_file, files), files)
    if files.timestamps:
        raise InputError("timestamps come from an orders_file: give one, or use order_rate")
    return scenario


def _refuse(given: Mapping[str, Any], names: Iterable[str], reason: str) -> None:
    for name in names:
        if name in given:
            raise InputError(f"{name} cannot be combined with {reason}: leave one out")


def _from_instance(given: Mapping[str, Any]) -> Scenario:
    instance = given["instance"]
    if isinstance(instance, str | os.PathLike):
        instance = Instance.load(instance)
    if not isinstance(instance, Instance):
        raise InputError(f"instance must be an rmfs_gym.Instance or a path, not {brief(instance)}")
    fixed = {*Recipe.names(), *Layout.names(), *DataFiles.names()} - {"robots"}
    _refuse(given, sorted(fixed), "instance, which fixes it")
    recipe = Recipe(robots=given.get("robots", len(instance.robot_pods)))
    stock = SkuLists.of(instance.stock)
    return Scenario(
        instance.floor,
        instance.constants.updated(given),
        len(instance.orders),
        recipe.robots,
        int(stock.skus.max()) + 1,
        recipe,
        stock,
        SkuLists.of(instance.orders),
        tuple(instance.releases),
        tuple(instance.robot_pods) if recipe.robots == len(instance.robot_pods) else (),
        tuple(instance.sku_names),
        tuple(instance.order_names),
    )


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
