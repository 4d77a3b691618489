"""Networks, their training, and the trained policies that ship with the package."""

import importlib
from typing import TYPE_CHECKING, Any

from rmfs_gym.errors import import_extra

if TYPE_CHECKING:
    from rmfs_gym.agents.network import RowScoringPolicy
    from rmfs_gym.agents.packed.buffer import RowBuffer
    from rmfs_gym.agents.shaping import ShapedReward

__all__ = ["RowBuffer", "RowScoringPolicy", "ShapedReward"]

_HOMES = {"RowBuffer": "packed.buffer", "RowScoringPolicy": "network", "ShapedReward": "shaping"}


def __getattr__(name: str) -> Any:
    """Imported on demand, since the trained policies do without torch."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name != "ShapedReward":
        import_extra("sb3_contrib", "train")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
