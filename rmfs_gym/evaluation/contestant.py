"""A policy as it takes part in a comparison: with its label and the rules that it plays by."""

import hashlib
import inspect
import logging
import os
import pickle
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rmfs_gym.env.config import Config
from rmfs_gym.env.policy import Policy
from rmfs_gym.errors import InputError
from rmfs_gym.evaluation.policies import as_policy, make_policy, split_spec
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
        rules = {key: settings.pop(key) for key in Rules.names() if key in settings}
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
            return Contestant.of, (self.label, self.spec)
        return Contestant, (self.label, self.policy, self.rules, self.spec)

    def pickled(self) -> bytes:
        try:
            return pickle.dumps(self)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(
                f"{self.label} cannot be pickled, which workers and resuming need: name it as "
                f"module:attribute instead ({error})"
            ) from error

    def config(self, common: Config) -> Config:
        return common._replace(rules=common.rules.updated(self.rules))

    def changed_rules(self, common: Config) -> dict[str, Any]:
        return {key: new for key, new in self.rules.items() if getattr(common.rules, key) != new}

    def announce_rules(self, common: Config) -> None:
        if changed := self.changed_rules(common):
            log.warning("%s plays with %s", self.label, describe_rules(changed))

    def fingerprint(self) -> str:
        """Changes when the policy does, so that resuming never mixes in stale results."""
        digest = hashlib.sha256(self.spec.encode() if self.spec else self.pickled())
        for head in getattr(self.policy, "heads", ()):
            digest.update(b"".join(weights.tobytes() for weights in head.values()))
        module = inspect.getmodule(getattr(self.policy, "function", type(self.policy)))
        source = getattr(module, "__file__", None)
        if module and source and not module.__name__.startswith("rmfs_gym."):
            digest.update(Path(source).read_bytes())
        return digest.hexdigest()


def describe_rules(rules: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in rules.items())
