"""The scenario whose every episode plays one given instance."""

import os
from collections.abc import Mapping
from typing import Any

from rmfs_gym.errors import InputError, brief, refuse
from rmfs_gym.readers.file_options import DataFiles
from rmfs_gym.warehouse.floors.floor_options import Layout
from rmfs_gym.warehouse.instance import Instance
from rmfs_gym.warehouse.recipe import Recipe
from rmfs_gym.warehouse.scenario import Scenario, SkuLists


def from_instance(given: Mapping[str, Any]) -> Scenario:
    instance = given["instance"]
    if isinstance(instance, str | os.PathLike):
        instance = Instance.load(instance)
    if not isinstance(instance, Instance):
        raise InputError(f"instance must be an rmfs_gym.Instance or a path, not {brief(instance)}")
    fixed = {*Recipe.names(), *Layout.names(), *DataFiles.names()} - {"robots"}
    refuse(given, sorted(fixed), "instance, which fixes it")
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
