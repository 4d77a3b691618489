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
    from rmfs_gym.env.episode import Result, run_episode
    from rmfs_gym.env.generate import generate_instance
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
    from rmfs_gym.errors import InputError
    from rmfs_gym.evaluation.compare import compare
    from rmfs_gym.evaluation.policies import make_policy
    from rmfs_gym.schedule.check import check_schedule
    from rmfs_gym.schedule.file import load_schedule, save_schedule
    from rmfs_gym.warehouse.constants import Constants
    from rmfs_gym.warehouse.floors.floor import Floor
    from rmfs_gym.warehouse.instance import Instance

__version__ = "0.1.0"

__all__ = [
    "Constants",
    "ContextExtra",
    "ContextFeature",
    "Floor",
    "InputError",
    "Instance",
    "Policy",
    "RMFSEnv",
    "Result",
    "RobotExtra",
    "RobotFeature",
    "StateView",
    "TaskExtra",
    "TaskFeature",
    "check_schedule",
    "compare",
    "generate_instance",
    "load_schedule",
    "make_aec_env",
    "make_policy",
    "make_sb3_vec_env",
    "run_episode",
    "save_schedule",
]

_HOMES = {
    "env.episode": ("Result", "run_episode"),
    "env.observation.features": (
        "ContextFeature",
        "RobotFeature",
        "TaskFeature",
        "ContextExtra",
        "RobotExtra",
        "TaskExtra",
    ),
    "env.view": ("StateView",),
    "env.generate": ("generate_instance",),
    "adapters.makers": ("make_aec_env", "make_sb3_vec_env"),
    "env.policy": ("Policy",),
    "env.single": ("RMFSEnv",),
    "errors": ("InputError",),
    "evaluation.compare": ("compare",),
    "evaluation.policies": ("make_policy",),
    "schedule.check": ("check_schedule",),
    "schedule.file": ("load_schedule", "save_schedule"),
    "warehouse.constants": ("Constants",),
    "warehouse.floors.floor": ("Floor",),
    "warehouse.instance": ("Instance",),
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
