"""A policy as it takes part in a comparison: with its label and the rules that it plays by."""

import hashlib
import inspect
import logging
import os
import pickle
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import gymnasium as gym

from rmfs_gym.env.config import Config
from rmfs_gym.env.policy import OfflinePolicy, Policy
from rmfs_gym.errors import InputError
from rmfs_gym.evaluation.policies import (
    as_policy,
    label_of,
    make_policy,
    pop_rules,
    split_spec,
    wrapped,
)
from rmfs_gym.evaluation.sb3_model import ModelPolicy
from rmfs_gym.warehouse.rules import Rules

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Contestant:
    label: str
    policy: Policy
    rules: Mapping[str, Any]  # that differ for this policy
    spec: str | None  # None if the policy was given as an object

    @classmethod
    def of(cls, label: str, source: Any) -> "Contestant":
        """`source` is what `make_policy` takes, perhaps with `+key=value`, or a policy itself."""
        if not isinstance(source, str | os.PathLike):
            policy = as_policy(label, source, {})
            return cls(label, policy, dict(getattr(policy, "rules", {})), None)
        name, settings = split_spec(os.fspath(source))
        rules = pop_rules(settings)
        Rules().updated(rules)
        policy = make_policy(name, **settings)
        needed = getattr(policy, "rules", {})
        for key in rules.keys() & needed.keys():
            if rules[key] != needed[key]:
                raise InputError(f"{name} needs {key}={needed[key]}, not {rules[key]}")
        return cls(label, policy, {**needed, **rules}, os.fspath(source))

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker imports a `module:attribute` itself, since what it names may not pickle."""
        if self.spec and ":" in self.spec and not hasattr(self.policy, "heads"):
            return _made_again, (self.label, self.spec, self.rules)
        return Contestant, (self.label, self.policy, self.rules, self.spec)

    @property
    def is_offline(self) -> bool:
        """Whether it sees what a dispatcher cannot know yet."""
        return bool(getattr(self.policy, "offline", isinstance(self.policy, OfflinePolicy)))

    def wrap(self, env: gym.Env[Any, Any]) -> gym.Env[Any, Any]:
        return wrapped(env, self.policy)

    def config(self, common: Config) -> Config:
        return common._replace(rules=common.rules.updated(self.rules))

    def changed_rules(self, common: Config) -> dict[str, Any]:
        return {key: new for key, new in self.rules.items() if getattr(common.rules, key) != new}

    def announce_rules(self, common: Config) -> None:
        if changed := self.changed_rules(common):
            log.warning("%s plays with %s", self.label, describe_rules(changed))

    def fingerprint(self) -> str:
        """Changes with the policy's name, weights and module. Resuming tests for other changes."""
        digest = hashlib.sha256(self._identity())
        for head in getattr(self.policy, "heads", ()):
            digest.update(b"".join(weights.tobytes() for weights in head.values()))
        module = inspect.getmodule(getattr(self.policy, "function", type(self.policy)))
        source = Path(getattr(module, "__file__", None) or "")
        if module and source.is_file() and not module.__name__.startswith("rmfs_gym."):
            digest.update(source.read_bytes())
        return digest.hexdigest()

    def _identity(self) -> bytes:
        if self.spec:
            return self.spec.encode()
        # A network's pickle differs from one process to the next.
        if not isinstance(self.policy, ModelPolicy):
            with suppress(pickle.PicklingError, AttributeError, TypeError, RuntimeError):
                return pickle.dumps(self)
        return repr((self.label, dict(self.rules))).encode()


def _made_again(label: str, spec: str, rules: Mapping[str, Any]) -> Contestant:
    return replace(Contestant.of(label, spec), rules=rules)


def labelled(policies: Any) -> dict[str, Any]:
    """From names between commas, a list or a dict, to each policy's source by its label."""
    if isinstance(policies, str):
        policies = [name.strip() for name in policies.split(",") if name.strip()]
    if not isinstance(policies, Iterable):
        policies = [policies]
    if isinstance(policies, Mapping):
        return {str(label): source for label, source in policies.items()}
    sources = {}
    for source in policies:
        if (label := label_of(source)) in sources:
            raise InputError(f"the policy {label} is named twice: give a dict of labels")
        sources[label] = source
    return sources


def describe_rules(rules: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in rules.items())
