"""What a user's policy holds or refers to, and the weights of the networks among that."""

import hashlib
import inspect
from collections.abc import Iterator
from functools import partial
from itertools import islice
from types import ModuleType
from typing import Any

import gymnasium as gym

from rmfs_gym.evaluation.policies.sb3_model import ModelPolicy, is_model

# The search goes this deep, and looks at this many items of each container.
DEPTH, ITEMS = 5, 64


def parts_of(policy: Any) -> list[Any]:
    """Its attributes, the variables that its code names, and theirs in turn. Each comes once."""
    found, level = {id(policy): policy}, [policy]
    for _ in range(DEPTH):
        held = {id(part): part for each in level for part in _held(each) if id(part) not in found}
        found |= held
        level = list(held.values())
    return list(found.values())


def weights_digest(policy: Any) -> bytes:
    """Of the torch networks that it holds, with a model's normalization. Empty without any."""
    arrays = []
    for part in parts_of(policy):
        if isinstance(part, ModelPolicy):
            arrays += [array for scale in part.scales().values() for array in scale[:2]]
        elif _is_network(part):
            tensors = (each for each in part.state_dict().values() if hasattr(each, "detach"))
            arrays += [each.detach().cpu().double().numpy() for each in tensors]
    return hashlib.sha256(b"".join(each.tobytes() for each in arrays)).digest() if arrays else b""


def _is_network(part: Any) -> bool:
    return hasattr(type(part), "state_dict") and hasattr(type(part), "parameters")


def _held(part: Any) -> Iterator[Any]:
    if isinstance(part, ModuleType | type | gym.Env | gym.vector.VectorEnv) or _is_network(part):
        return
    if isinstance(part, ModelPolicy):
        yield part.network
    elif isinstance(part, dict | list | tuple):
        yield from islice(part.values() if isinstance(part, dict) else part, ITEMS)
    elif isinstance(part, partial):
        yield from (part.func, *part.args, *part.keywords.values())
    elif inspect.ismethod(part):
        yield from (part.__self__, part.__func__)
    elif inspect.isfunction(part):
        yield from _variables(part)
    elif hasattr(type(part), "predict") and is_model(part):
        yield getattr(part, "policy", None)
    elif not type(part).__module__.startswith(("rmfs_gym.baselines", "numba", "logging")):
        yield from getattr(part, "__dict__", {}).values()
        yield from (vars(type(part)).get(name) for name in ("__call__", "reset"))


def _variables(function: Any) -> Iterator[Any]:
    if (function.__module__ or "").startswith("rmfs_gym."):
        return
    yield from function.__defaults__ or ()
    yield from (function.__globals__.get(name) for name in function.__code__.co_names)
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # not assigned yet
            continue
