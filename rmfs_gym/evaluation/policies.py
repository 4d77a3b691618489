"""Finding a policy by its name, its file or its import path."""

import importlib
import inspect
import json
import os
import pkgutil
import sys
from collections.abc import Callable
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from rmfs_gym.env.policy import Policy
from rmfs_gym.errors import InputError, MissingExtraError, brief
from rmfs_gym.evaluation.built_in import BUILT_IN

ENTRY_POINT_GROUP = "rmfs_gym.policies"


def policy_names() -> list[str]:
    return sorted({*BUILT_IN, *entry_points(group=ENTRY_POINT_GROUP).names})


def make_policy(name: str | os.PathLike[str], **parameters: Any) -> Policy:
    """A policy by name, from a trained policy's file or folder, or from `module:attribute`.

    The attribute may be a policy, a class or function that makes one, or a function of the
    observation alone.
    """
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"a policy's name must be text or a path, not {brief(name)}")
    text = os.fspath(name)
    if name in BUILT_IN:
        return as_policy(text, pkgutil.resolve_name(BUILT_IN[text]), parameters)
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=text if isinstance(name, str) else ""):
        return as_policy(text, entry.load(), parameters)
    if text and os.path.exists(text):
        from rmfs_gym.agents.trained import TrainedPolicy

        return as_policy(text, lambda: TrainedPolicy.load(Path(text)), parameters)
    module, _, attribute = text.rpartition(":")
    if all(part.isidentifier() for part in (*module.split("."), attribute)):
        return as_policy(text, _import(module, attribute), parameters)
    raise InputError(
        f"unknown policy {brief(text)}: use one of {', '.join(policy_names())}, "
        "a trained policy's file, or module:attribute"
    )


def split_spec(spec: str) -> tuple[str, dict[str, Any]]:
    """`regret+k=3+order_rule=fifo` is a name, then parameters or rules of the env."""
    name, *parts = spec.split("+")
    if os.path.exists(spec) or not all("=" in part for part in parts):
        return spec, {}
    settings = {}
    for key, _, text in (part.partition("=") for part in parts):
        try:
            value = json.loads(text.lower())
        except ValueError:
            value = text
        settings[key.replace("-", "_")] = value
    return name, settings


class _FunctionPolicy:
    def __init__(self, function: Callable[[Any], int]) -> None:
        self.function = function

    def reset(self, env: Any) -> None:
        """A plain function has no state."""

    def __call__(self, observation: Any) -> int:
        return self.function(observation)


def as_policy(name: str, target: Any, parameters: dict[str, Any]) -> Policy:
    """`target` is a policy, makes one from `parameters`, or maps observations to actions."""
    if not callable(target):
        raise InputError(f"{name} is no policy: it needs reset(env) and __call__(observation)")
    is_class = inspect.isclass(target)
    if hasattr(target, "reset") and not is_class and not parameters:
        return target
    signature = inspect.signature(target)
    try:
        signature.bind(**parameters)
    except TypeError as error:
        if not is_class and not parameters and len(signature.parameters) >= 1:
            return _FunctionPolicy(target)
        known = ", ".join(signature.parameters) or "none"
        raise InputError(f"policy {name}: {error}; its parameters are: {known}") from error
    policy = target(**parameters)
    if not callable(policy) or not hasattr(policy, "reset"):
        raise InputError(f"{name} is no policy: it needs reset(env) and __call__(observation)")
    return policy


def _import(module: str, attribute: str) -> Any:
    # A console script, unlike `python`, does not look in the working folder by itself.
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        return getattr(importlib.import_module(module), attribute)
    except MissingExtraError:
        raise
    except (ImportError, AttributeError) as error:
        raise InputError(f"cannot load the policy {module}:{attribute}: {error}") from error
