"""A Gymnasium environment for robotic mobile fulfillment systems.

Importing the package registers its ids. Everything heavy loads on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from rmfs_gym.checkout import find_unlinked_folders
from rmfs_gym.moved import keep_old_paths
from rmfs_gym.registration import register_ids

if TYPE_CHECKING:
    from rmfs_gym.adapters.makers import make_aec_env, make_sb3_vec_env
    from rmfs_gym.env.batch.vector import RMFSVectorEnv
    from rmfs_gym.env.episode import Result
    from rmfs_gym.env.generate import generate_instance
    from rmfs_gym.env.observation.entity_features import (
        LineFeature,
        OrderFeature,
        PodFeature,
        StationFeature,
    )
    from rmfs_gym.env.observation.features import (
        ContextExtra,
        ContextFeature,
        RobotExtra,
        RobotFeature,
        TaskExtra,
        TaskFeature,
    )
    from rmfs_gym.env.policy import Policy
    from rmfs_gym.env.single import RMFSEnv
    from rmfs_gym.env.view import StateView
    from rmfs_gym.errors import InputError, MissingExtraError, RunError
    from rmfs_gym.estimates import Estimate
    from rmfs_gym.evaluation.benchmarking.entry import benchmark
    from rmfs_gym.evaluation.benchmarking.report import Benchmark
    from rmfs_gym.evaluation.benchmarking.verify import verify_benchmark
    from rmfs_gym.evaluation.compare import Comparison, Sweep, compare
    from rmfs_gym.evaluation.policies import make_policy
    from rmfs_gym.evaluation.running.episode import run_episode
    from rmfs_gym.pictures.animation import save_animation
    from rmfs_gym.pictures.floor_charts import plot_drift, plot_heatmap
    from rmfs_gym.pictures.replay.page import save_replay
    from rmfs_gym.pictures.schedule_charts import plot_batteries, plot_gantt, plot_stock
    from rmfs_gym.schedule.check import check_schedule
    from rmfs_gym.schedule.file import load_schedule, save_schedule
    from rmfs_gym.schedule.model import Violation
    from rmfs_gym.warehouse.constants import Constants
    from rmfs_gym.warehouse.floors.floor import Floor
    from rmfs_gym.warehouse.instance import Instance
    from rmfs_gym.warehouse.rules import Rules

__version__ = "0.2.0"

__all__ = [
    "Benchmark",
    "Comparison",
    "Constants",
    "ContextExtra",
    "ContextFeature",
    "Estimate",
    "Floor",
    "InputError",
    "Instance",
    "LineFeature",
    "MissingExtraError",
    "OrderFeature",
    "PodFeature",
    "Policy",
    "RMFSEnv",
    "RMFSVectorEnv",
    "Result",
    "RobotExtra",
    "RobotFeature",
    "Rules",
    "RunError",
    "StateView",
    "StationFeature",
    "Sweep",
    "TaskExtra",
    "TaskFeature",
    "Violation",
    "benchmark",
    "check_schedule",
    "compare",
    "generate_instance",
    "load_schedule",
    "make_aec_env",
    "make_policy",
    "make_sb3_vec_env",
    "plot_batteries",
    "plot_drift",
    "plot_gantt",
    "plot_heatmap",
    "plot_stock",
    "run_episode",
    "save_animation",
    "save_replay",
    "save_schedule",
    "verify_benchmark",
]

_HOMES = {
    "adapters.makers": ("make_aec_env", "make_sb3_vec_env"),
    "env.batch.vector": ("RMFSVectorEnv",),
    "env.episode": ("Result",),
    "env.generate": ("generate_instance",),
    "env.observation.entity_features": (
        "LineFeature",
        "OrderFeature",
        "PodFeature",
        "StationFeature",
    ),
    "env.observation.features": (
        "ContextExtra",
        "ContextFeature",
        "RobotExtra",
        "RobotFeature",
        "TaskExtra",
        "TaskFeature",
    ),
    "env.policy": ("Policy",),
    "env.single": ("RMFSEnv",),
    "env.view": ("StateView",),
    "errors": ("InputError", "MissingExtraError", "RunError"),
    "estimates": ("Estimate",),
    "evaluation.benchmarking.entry": ("benchmark",),
    "evaluation.benchmarking.report": ("Benchmark",),
    "evaluation.benchmarking.verify": ("verify_benchmark",),
    "evaluation.compare": ("Comparison", "Sweep", "compare"),
    "evaluation.policies": ("make_policy",),
    "evaluation.running.episode": ("run_episode",),
    "pictures.animation": ("save_animation",),
    "pictures.floor_charts": ("plot_drift", "plot_heatmap"),
    "pictures.replay.page": ("save_replay",),
    "pictures.schedule_charts": ("plot_batteries", "plot_gantt", "plot_stock"),
    "schedule.check": ("check_schedule",),
    "schedule.file": ("load_schedule", "save_schedule"),
    "schedule.model": ("Violation",),
    "warehouse.constants": ("Constants",),
    "warehouse.floors.floor": ("Floor",),
    "warehouse.instance": ("Instance",),
    "warehouse.rules": ("Rules",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


find_unlinked_folders()
keep_old_paths()
register_ids()
