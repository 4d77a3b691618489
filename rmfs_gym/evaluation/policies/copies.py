"""Copies of a policy that hold what it reads now, such as the weights in its module's globals."""

import inspect
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import cloudpickle

from rmfs_gym.evaluation.policies.parts import parts_of

INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


@contextmanager
def by_value(policy: Any) -> Iterator[None]:
    """Within this, cloudpickle writes out the user's code and its globals, not just its name."""
    holders = (part if inspect.isfunction(part) else type(part) for part in parts_of(policy))
    known = cloudpickle.list_registry_pickle_by_value()
    modules = [m for m in {*map(inspect.getmodule, holders)} if m and _is_users(m)]
    modules = [module for module in modules if module.__name__ not in known]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _is_users(module: ModuleType) -> bool:
    file = getattr(module, "__file__", None) or ""
    is_installed = file.startswith(INSTALLED) or "site-packages" in file
    return file.endswith(".py") and not (is_installed or module.__name__.startswith("rmfs_gym"))
