"""The scenario whose every episode plays one given instance."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

from rmfs_gym.errors import InputError, brief, refuse
from rmfs_gym.readers.file_options import DataFiles
from rmfs_gym.warehouse.floors.floor_options import Layout
from rmfs_gym.warehouse.instance import Instance
from rmfs_gym.warehouse.recipe import Recipe
from rmfs_gym.warehouse.scenario import Scenario, SkuLists

OF_DRAWN_DUE_TIMES = ("due_in", "rush_share", "rush_due_in")
# What an instance may leave open.
OPEN = {"robots", "initial_fill", "skus_per_pod", "preset", *OF_DRAWN_DUE_TIMES}


def from_instance(given: Mapping[str, Any], usual: Recipe | None = None) -> Scenario:
    """Due times and units that the instance lacks follow `usual`, the env's own recipe."""
    instance = given["instance"]
    if isinstance(instance, str | os.PathLike):
        instance = Instance.load(instance)
    if not isinstance(instance, Instance):
        raise InputError(f"instance must be an rmfs_gym.Instance or a path, not {brief(instance)}")
    constants = instance.constants.updated(given)
    still_open = OPEN if constants.bundle_size else OPEN - {"skus_per_pod"}
    fixed = {*Recipe.names(), *Layout.names(), *DataFiles.names(), "demand"} - still_open
    refuse(given, sorted(fixed), "instance, which fixes it")
    if instance.dues and None not in instance.dues:
        refuse(given, sorted(OF_DRAWN_DUE_TIMES), "instance, which fixes all due times")
    recipe = Recipe(
        robots=len(instance.robot_pods),
        skus_per_pod=instance.skus_per_pod or Recipe.skus_per_pod,
        **{name: getattr(usual, name) for name in ("initial_fill", *OF_DRAWN_DUE_TIMES) if usual},
    ).updated(given)
    if not constants.bundle_size and instance.constants.bundle_size:
        replace(instance, constants=constants)  # refuses an order for a SKU that is on no pod
    return Scenario(
        instance.floor,
        constants,
        len(instance.orders),
        recipe.robots,
        max(chain(*instance.stock, *instance.orders)) + 1,
        recipe,
        SkuLists.of(instance.stock, instance.units),
        SkuLists.of(instance.orders, instance.quantities),
        tuple(instance.releases),
        tuple(instance.robot_pods) if recipe.robots == len(instance.robot_pods) else (),
        tuple(instance.sku_names),
        tuple(instance.order_names),
        due_ins=tuple(
            math.inf if due is None else due - release
            for due, release in zip(instance.dues, instance.releases, strict=False)
        ),
        spare_compartments=instance.spare_compartments,
        forecast=tuple(instance.order_rate),
    )
