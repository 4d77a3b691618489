"""What a user's policy holds or refers to, and the weights of the networks among that."""

import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache, partial
from itertools import islice
from types import CodeType, ModuleType
from typing import Any

import gymnasium as gym

from rmfs_gym.evaluation.policies.sb3_model import ModelPolicy, is_model

# The search goes this deep, and looks at this many items of each container and of each level.
DEPTH, ITEMS, WIDTH = 6, 64, 2000
INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def parts_of(policy: Any) -> list[Any]:
    """Its attributes, the variables that its code names, and theirs in turn. Each comes once."""
    found, level = {id(policy): policy}, [policy]
    for _ in range(DEPTH):
        held = {id(part): part for each in level for part in _held(each) if id(part) not in found}
        found |= held
        level = list(held.values())[:WIDTH]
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


def is_users(code: Any) -> bool:
    """Whether this class or function is neither ours nor an installed library's."""
    name = str(getattr(code, "__module__", None))
    if name.partition(".")[0] in ("rmfs_gym", *sys.builtin_module_names) and name != "__main__":
        return False
    return not _is_installed(getattr(sys.modules.get(name), "__file__", None) or "")


@cache
def _is_installed(file: str) -> bool:
    return file.startswith(INSTALLED) or "site-packages" in file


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
        yield from (
            each for kind in type(part).__mro__ if is_users(kind) for each in vars(kind).values()
        )


def _variables(function: Any) -> Iterator[Any]:
    yield from function.__defaults__ or ()
    if is_users(function):
        yield from map(function.__globals__.get, _names(function.__code__))
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # not assigned yet
            continue


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):  # of a comprehension or an inner function
            yield from _names(constant)
