"""Sets of defaults. Unlike keywords, they give way to what a file or an instance fixes."""

from collections.abc import Mapping
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np

PRESETS: dict[str, dict[str, Any]] = {
    "operations": {
        # The floor.
        "aisles": 11,
        "cross_aisles": 5,
        "stations": 4,
        "robots": 20,
        "pod_fill": 0.85,
        "lanes": "bidirectional",
        # Demand.
        "orders": 3000,
        "backlog": 200,
        "mean_lines": 1.8,
        "max_lines": 4,
        "mean_quantity": 2.0,
        "sku_skew": 0.8,
        "due_in": 2400.0,
        "rush_share": 0.1,
        "cost_per_late_hour": 2.0,
        # Stock.
        "skus_per_pod": 6,
        "bundle_size": 12,
        "initial_fill": 0.5,
        "unit_time": 2.0,
        "pack_time": 3.0,
        # Robots.
        "acceleration": 1.0,
        "turn_time": 1.0,
        "loaded_speed": 1.1,
        "battery_time": 3600.0,
        "failure_interval": 14400.0,
        # Decisions.
        "order_rule": "policy",
        "pod_rule": "policy",
        "storage_rule": "policy",
        "charge_rule": "policy",
        "max_tasks": "auto",
        "hide_unreleased": True,
    }
}
PRESETS["day"] = PRESETS["operations"] | {
    # The floor.
    "aisles": 7,
    "cross_aisles": 3,
    "stations": 3,
    "robots": 12,
    "chargers": 6,  # one for every two robots, in any fleet
    # A quiet hour, a peak above what the crew can pick, and a quiet end.
    "orders": 400,
    "backlog": None,
    "order_rate": ((3600, 120), (900, 750), (3000, 130)),
    "due_in": 480.0,
    "cost_per_late_hour": 15.0,
    # Two pickers take their breaks in turn, and a third comes for the peak. Further stations
    # repeat these shifts.
    "shifts": (((0, 1500), (2100, 7500)), ((0, 2100), (2700, 7500)), ((3300, 5700),)),
    "robot_size": 0.9,
    # A charge takes long, so it matters when it begins.
    "battery_time": 2000.0,
    "charge_time": 3600.0,
    "idle_rule": "policy",
    "settle_up": True,
}


def defaults_of(preset: str, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The preset's defaults that the keywords leave standing."""
    defaults = {name: value for name, value in PRESETS[preset].items() if name not in keywords}
    if "due_in" in keywords and keywords["due_in"] is None and not keywords.get("rush_due_in"):
        defaults.pop("rush_share", None)
    if "pack_time" in defaults and keywords.get("pick_time") is not None:
        with suppress(TypeError, ValueError):  # `Constants` says what is wrong with it
            defaults["pack_time"] = min(defaults["pack_time"], float(np.min(keywords["pick_time"])))
    if "robot_size" in defaults and isinstance(cell := keywords.get("cell_size"), int | float):
        defaults["robot_size"] *= cell
    if keywords.get("floor_file") or keywords.get("battery_time", 1) is None:
        defaults.pop("chargers", None)
    elif "chargers" in defaults and isinstance(robots := keywords.get("robots"), Integral):
        defaults["chargers"] = max((int(robots) + 1) // 2, 1)
    if keywords.get("conflict_free") is False:
        defaults.pop("robot_size", None)
    return defaults
