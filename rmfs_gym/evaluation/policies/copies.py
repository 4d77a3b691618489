"""Copies of a policy that hold what it reads now, such as the weights in its module's globals."""

import inspect
import io
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import cloudpickle
import gymnasium as gym
import numpy as np

from rmfs_gym.evaluation.policies.parts import is_users, parts_of

# An array of more bytes than this is a replay buffer, not weights.
LARGEST_ARRAY = 32 * 2**20


def snapshot(policy: Any) -> Any:
    """A copy that further training leaves alone, or the policy itself if it cannot be copied.

    It shares classes, modules and envs, so a method that reads a global sees it as it is then.
    """
    shared: list[Any] = []

    class Writer(cloudpickle.CloudPickler):
        def persistent_id(self, part: Any) -> int | None:
            if not _is_shared(part):
                return None
            shared.append(part)
            return len(shared) - 1

    class Reader(pickle.Unpickler):
        def persistent_load(self, place: int) -> Any:
            return shared[place]

    try:
        with by_value(policy), io.BytesIO() as file:
            Writer(file).dump(policy)
            file.seek(0)
            return Reader(file).load()
    except Exception:  # pickling may raise anything
        return policy


def _is_shared(part: Any) -> bool:
    if isinstance(part, np.ndarray):
        return part.nbytes > LARGEST_ARRAY
    is_vector_env = hasattr(type(part), "step_wait")  # Stable-Baselines3's
    return is_vector_env or isinstance(part, type | ModuleType | gym.Env | gym.vector.VectorEnv)


@contextmanager
def by_value(policy: Any) -> Iterator[None]:
    """Within this, cloudpickle writes out the user's code and its globals, not just its name."""
    holders = (part if inspect.isfunction(part) else type(part) for part in parts_of(policy))
    names = {each.__module__ for each in holders if is_users(each)} & sys.modules.keys()
    names -= {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    modules = [sys.modules[name] for name in names]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
