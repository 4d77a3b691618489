"""Modules that have moved. Pickles and saved env specs name a class by its module's path."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "rmfs_gym.agents.packed": "rmfs_gym.agents",
    "rmfs_gym.agents.packed.buffer": "rmfs_gym.agents.network.buffer",
    "rmfs_gym.agents.packed.head": "rmfs_gym.agents.network.head",
    "rmfs_gym.agents.scorer": "rmfs_gym.agents.network.scorer",
    "rmfs_gym.agents.settings": "rmfs_gym.agents.training.settings",
    "rmfs_gym.env.adapters": "rmfs_gym.adapters.makers",
    "rmfs_gym.env.aec": "rmfs_gym.adapters.aec",
    "rmfs_gym.env.features": "rmfs_gym.env.observation.features",
    "rmfs_gym.env.sb3": "rmfs_gym.adapters.sb3",
    "rmfs_gym.env.vector": "rmfs_gym.env.batch.vector",
    "rmfs_gym.evaluation.sb3_model": "rmfs_gym.evaluation.policies.sb3_model",
    "rmfs_gym.sim.routing.pace": "rmfs_gym.sim.routing.kinematics",
    "rmfs_gym.warehouse.floor": "rmfs_gym.warehouse.floors.floor",
}


class _Forwarder:
    """A finder and loader that answers an old path with the module at the new one."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own placeholder will do."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


def keep_old_paths() -> None:
    sys.meta_path.append(_Forwarder())
