"""Finding a policy by its name, its file or its import path."""

import copy
import inspect
import os
import pkgutil
from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import gymnasium as gym

from rmfs_gym.env.policy import Policy
from rmfs_gym.errors import InputError, MissingExtraError, brief
from rmfs_gym.evaluation.built_in import BUILT_IN
from rmfs_gym.evaluation.ids import guessed_value, import_own
from rmfs_gym.evaluation.sb3_model import ModelPolicy, is_model
from rmfs_gym.warehouse.rules import Rules

ENTRY_POINT_GROUP = "rmfs_gym.policies"
# What a policy may say of itself.
ATTRIBUTES = ("rules", "wrappers", "offline")


def policy_names() -> list[str]:
    return sorted({*BUILT_IN, *entry_points(group=ENTRY_POINT_GROUP).names})


def make_policy(name: Any, **parameters: Any) -> Policy:
    """A policy by name, from a trained policy's file or folder, or from `module:attribute`.

    The attribute, or `name` itself, may be a policy, a class or function that makes one, a
    function of the observation, or a Stable-Baselines3 model. So may a model's `.zip` be named,
    but loading one runs its code.

    Beside a policy's own parameters, `wrappers` lists what wraps the env for it, innermost
    first, and `rules` the keywords that it needs. A model takes `normalization`. A name may hold
    parameters and rules too, as `"regret+k=3"` does.
    """
    if callable(name) or is_model(name):
        return as_policy(label_of(name), name, parameters)
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"a policy's name must be text or a path, not {brief(name)}")
    text = os.fspath(name)
    bare, settings = split_spec(text)
    if settings:
        if rules := pop_rules(settings):
            parameters["rules"] = rules | parameters.get("rules", {})
        return make_policy(bare, **settings | parameters)
    if name in BUILT_IN:
        return as_policy(text, pkgutil.resolve_name(BUILT_IN[text]), parameters)
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=text if isinstance(name, str) else ""):
        return as_policy(text, entry.load(), parameters)
    if text.lower().endswith(".zip") and os.path.isfile(text):
        return as_policy(text, partial(ModelPolicy.load, Path(text)), parameters)
    if text and os.path.exists(text):
        from rmfs_gym.agents.trained import TrainedPolicy

        return as_policy(text, lambda: TrainedPolicy.load(Path(text)), parameters)
    module, _, attribute = text.rpartition(":")
    if all(part.isidentifier() for part in (*module.split("."), attribute)):
        return as_policy(text, _import(text), parameters)
    raise InputError(
        f"unknown policy {brief(text)}: use one of {', '.join(policy_names())}, "
        "a trained policy's file, or module:attribute"
    )


def label_of(source: Any) -> str:
    """What a policy is called if the user gives it no label."""
    is_name = isinstance(source, str | os.PathLike)
    if isinstance(source, _FunctionPolicy):
        return label_of(source.function)
    return os.fspath(source) if is_name else getattr(source, "__name__", type(source).__name__)


def wrapped(env: gym.Env[Any, Any], policy: Policy) -> gym.Env[Any, Any]:
    """The env inside the wrappers that the policy brings."""
    for wrapper in getattr(policy, "wrappers", ()):
        env = wrapper(env)
        if not isinstance(env, gym.Env):
            raise InputError(f"the wrapper {label_of(wrapper)} returned {brief(env)}, not an env")
    return env


def split_spec(spec: str) -> tuple[str, dict[str, Any]]:
    """`regret+k=3+order_rule=fifo` is a name, then parameters or rules of the env."""
    name, *parts = spec.split("+")
    if os.path.exists(spec) or not all("=" in part for part in parts):
        return spec, {}
    pairs = (part.partition("=") for part in parts)
    return name, {key.replace("-", "_"): guessed_value(text) for key, _, text in pairs}


def pop_rules(settings: dict[str, Any]) -> dict[str, Any]:
    """Take the env's rules out of a name's settings, which leaves the policy's parameters."""
    return {key: settings.pop(key) for key in Rules.names() if key in settings}


class _FunctionPolicy:
    def __init__(self, function: Callable[[Any], int]) -> None:
        self.function = function
        plain = function.func if isinstance(function, partial) else function
        vars(self).update({key: getattr(plain, key) for key in ATTRIBUTES if hasattr(plain, key)})

    def reset(self, env: Any) -> None:
        """A plain function has no state."""

    def __call__(self, observation: Any) -> int:
        return self.function(observation)


def as_policy(name: str, target: Any, parameters: Mapping[str, Any]) -> Policy:
    """`target` is a policy, makes one from `parameters`, or maps observations to actions."""
    if is_model(target):
        target = partial(ModelPolicy, target)
    if not callable(target):
        raise InputError(f"{name} is no policy: it needs reset(env) and __call__(observation)")
    its_own = inspect.signature(target).parameters if parameters else {}
    takes_any = any(each.kind == each.VAR_KEYWORD for each in its_own.values())
    ours = [key for key in ("wrappers", "rules") if key in parameters and key not in its_own]
    needs = {} if takes_any and _is_maker(target) else {key: parameters[key] for key in ours}
    policy: Any = _made(name, target, {k: v for k, v in parameters.items() if k not in needs})
    if needs and policy is target:
        policy = copy.copy(policy)
    if "rules" in needs:
        policy.rules = {**getattr(policy, "rules", {}), **needs["rules"]}
    if "wrappers" in needs:
        policy.wrappers = [*getattr(policy, "wrappers", ()), *_wrappers(needs["wrappers"])]
    return policy


def _is_maker(target: Any) -> bool:
    """Whether it makes a policy, rather than being one or taking observations."""
    parts = inspect.signature(target).parameters.values()
    needs_one = any(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parts)
    return inspect.isclass(target) or not (hasattr(target, "reset") or needs_one)


def _made(name: str, target: Any, parameters: dict[str, Any]) -> Policy:
    is_class = inspect.isclass(target)
    if hasattr(target, "reset") and not is_class and not parameters:
        return target
    signature = inspect.signature(target)
    try:
        signature.bind(**parameters)
    except TypeError as error:
        if not is_class and _takes_observation(signature, parameters):
            return _FunctionPolicy(partial(target, **parameters) if parameters else target)
        known = ", ".join(signature.parameters) or "none"
        raise InputError(f"policy {name}: {error}; its parameters are: {known}") from error
    policy = target(**parameters)
    if is_model(policy):
        return ModelPolicy(policy)
    if not callable(policy) or not hasattr(policy, "reset"):
        raise InputError(f"{name} is no policy: it needs reset(env) and __call__(observation)")
    return policy


def _takes_observation(signature: inspect.Signature, parameters: dict[str, Any]) -> bool:
    try:
        signature.bind("the observation", **parameters)
    except TypeError:
        return False
    return True


def _wrappers(given: Any) -> list[Any]:
    listed = given if isinstance(given, list | tuple) else [given]
    wrappers = [_import(each) if isinstance(each, str) else each for each in listed]
    if not all(map(callable, wrappers)):
        raise InputError(f"wrappers must be classes or functions that take an env: {brief(given)}")
    return wrappers


def _import(path: str) -> Any:
    module, _, attribute = path.rpartition(":")
    if not module:
        raise InputError(f"cannot load {brief(path)}: name it as module:attribute")
    try:
        return getattr(import_own(module), attribute)
    except MissingExtraError:
        raise
    except (ImportError, AttributeError) as error:
        raise InputError(f"cannot load the policy {path}: {error}") from error
