"""Makes the env that all policies of a comparison play in."""

import dataclasses
import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cloudpickle
import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec

from rmfs_gym.env.config import Config
from rmfs_gym.env.single import RMFSEnv
from rmfs_gym.errors import InputError, whole_number
from rmfs_gym.evaluation.ids import is_plain, spec_of
from rmfs_gym.warehouse.instance import Instance

# `Config.describe` tells these.
DESCRIBED = ("orders", "stations", "robots", "lanes")
LONGEST_VALUE = 600


@dataclass(frozen=True, eq=False)
class EnvFactory:
    config: Config
    keywords: Mapping[str, Any]  # all that made it, the id's too
    own: EnvSpec | None = None  # a user's id that has code of its own
    max_episode_steps: int | None = None

    @classmethod
    def of(
        cls, env: str | EnvSpec, keywords: Mapping[str, Any], max_episode_steps: int | None = None
    ) -> "EnvFactory":
        spec = env if isinstance(env, EnvSpec) else spec_of(env)
        keywords = {**spec.kwargs, **keywords}
        limit = spec.max_episode_steps if max_episode_steps is None else max_episode_steps
        if limit is not None:
            limit = whole_number("max_episode_steps", limit, 1)
        spec = dataclasses.replace(spec, max_episode_steps=None)
        if is_plain(spec):
            return cls(Config.of(keywords), keywords, None, limit)
        config = _own_env(spec, keywords).unwrapped.simulation(needs_episode=False)[1]
        return cls(config, keywords, spec, limit)

    def make(self, rules: Mapping[str, Any]) -> Any:
        """A fresh env, played by these rules where they differ. It has no step limit."""
        if self.own:
            changed = {k: new for k, new in rules.items() if getattr(self.config.rules, k) != new}
            return _own_env(self.own, {**self.keywords, **changed})
        return RMFSEnv.from_config(self.config._replace(rules=self.config.rules.updated(rules)))

    def recorded(self) -> dict[str, Any]:
        """The keywords as JSON can hold them, with the step limit."""
        limit = {"max_episode_steps": self.max_episode_steps} if self.max_episode_steps else {}
        return {name: as_json(value) for name, value in {**self.keywords, **limit}.items()}

    def describe(self) -> str:
        rest = [f"{k}={value}" for k, value in self.recorded().items() if k not in DESCRIBED]
        return ", ".join([self.config.describe(), *([self.own.id] if self.own else []), *rest])

    @cached_property
    def fingerprint(self) -> str:
        """Changes with what the files and keywords came to, and not when keywords are added."""
        own = self.own and (self.own.id, self.recorded())
        content = unlike_defaults(self.config.scenario), own, self.max_episode_steps
        return hashlib.sha256(repr(content).encode()).hexdigest()


def as_json(value: Any) -> Any:
    """A keyword's value. A data frame, a function or the like gets a short label."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if np.isfinite(value) else str(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple | dict) and len(str(value)) <= LONGEST_VALUE:
        if isinstance(value, dict):
            return {str(key): as_json(part) for key, part in value.items()}
        return list(map(as_json, value))
    if isinstance(value, Instance):
        return f"<{value}>"
    return f"<{getattr(value, '__name__', type(value).__name__)}>"


def _own_env(spec: EnvSpec, keywords: Mapping[str, Any]) -> Any:
    try:
        env = gym.make(spec, disable_env_checker=True, **keywords)
    except (TypeError, gym.error.Error) as error:
        raise InputError(f"cannot make {spec.id}: {error}") from error
    if not isinstance(env.unwrapped, RMFSEnv):
        raise InputError(f"{spec.id} is no RMFS env, with or without wrappers")
    return env


def unlike_defaults(value: Any) -> Any:
    """A dataclass as lists, without the fields that stand at their defaults."""
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, tuple):
        return [unlike_defaults(part) for part in value if part is not None]
    if callable(value):  # its repr holds an address
        try:
            return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()
        except Exception:  # pickling may raise anything
            return repr(value)
    if not dataclasses.is_dataclass(value):
        return value
    parts = ((f.name, getattr(value, f.name), f.default) for f in dataclasses.fields(value))
    return sorted(
        (name, unlike_defaults(part))
        for name, part, default in parts
        if type(part) is not type(default) or part != default
    )
