"""Networks, their training, and the trained policies that ship with the package."""

from typing import Any

import lazy_loader

from rmfs_gym.errors import import_extra

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    try:
        return _load(name)
    except ImportError:
        import_extra("sb3_contrib", "train")  # says how to install it, if that is what is missing
        raise
