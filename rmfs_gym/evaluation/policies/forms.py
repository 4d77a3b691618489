"""A function, a class, an object or a model, made into a policy."""

import copy
import inspect
import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import gymnasium as gym

from rmfs_gym.env.policy import Policy
from rmfs_gym.errors import InputError, brief
from rmfs_gym.evaluation.ids import import_attribute
from rmfs_gym.evaluation.policies.sb3_model import ModelPolicy, is_model

# What a policy may say of itself.
ATTRIBUTES = ("rules", "wrappers", "offline")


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


def is_built_in(policy: Policy) -> bool:
    return type(policy).__module__.startswith(("rmfs_gym.baselines", "rmfs_gym.agents"))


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
        if isinstance(policy, ModelPolicy):
            policy.loose_rules -= needs["rules"].keys()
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
    wrappers = [import_attribute(each) if isinstance(each, str) else each for each in listed]
    if not all(map(callable, wrappers)):
        raise InputError(f"wrappers must be classes or functions that take an env: {brief(given)}")
    return wrappers
