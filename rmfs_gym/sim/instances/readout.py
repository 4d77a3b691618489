"""Reads the instance that a simulation has drawn back out of it."""

import math
from typing import Any

import numpy as np

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.state import Sim
from rmfs_gym.warehouse.instance import Instance
from rmfs_gym.warehouse.scenario import Scenario


def instance_of(sim: Sim, scenario: Scenario) -> Instance:
    orders, names = sim.drawn_orders, scenario.order_names
    lines, cuts = sim.drawn_lines[: sim.future.lines], orders["first_line"][1:]
    dues = (orders["release"] + orders["due_in"]).tolist()
    return Instance(
        floor=scenario.floor,
        orders=_lists(lines["sku"], cuts),
        robot_pods=sim.start_pods.tolist(),
        releases=orders["release"].tolist(),
        constants=scenario.constants,
        sku_names=scenario.sku_names,
        order_names=[names[source] for source in orders["source"]] if names else (),
        quantities=_lists(lines["units"], cuts),
        dues=[due if due < math.inf else None for due in dues],
        order_rate=scenario.stretches,
        **_stock(sim),
    )


def _stock(sim: Sim) -> dict[str, Any]:
    if not sim.model.bundle_size:
        return {"stock": _lists(sim.stock, sim.stock_starts[1:-1])}
    is_filled = sim.drawn_stock != NONE
    cuts = np.cumsum(is_filled)[sim.stock_starts[1:-1] - 1]
    return {
        "stock": _lists(sim.drawn_stock[is_filled], cuts),
        "units": _lists(sim.drawn_units[is_filled], cuts),
        "skus_per_pod": int(sim.stock_starts[1]),
        "spare_compartments": int(sim.model.spare),
    }


def _lists(values: Array, cuts: Array) -> list[list[int]]:
    flat, ends = values.tolist(), [*cuts.tolist(), len(values)]
    return [flat[start:end] for start, end in zip([0, *ends], ends, strict=False)]
