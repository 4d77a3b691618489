"""A policy as it takes part in a comparison: with its label and the rules that it plays by."""

import hashlib
import inspect
import logging
import os
import pickle
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import gymnasium as gym

from rmfs_gym.env.config import Config
from rmfs_gym.env.policy import OfflinePolicy, Policy, rules_in_effect
from rmfs_gym.errors import InputError
from rmfs_gym.evaluation.policies.chance import global_salts
from rmfs_gym.evaluation.policies.forms import as_policy, is_built_in, label_of, wrapped
from rmfs_gym.evaluation.policies.loading import make_policy
from rmfs_gym.evaluation.policies.names import pop_rules, split_spec
from rmfs_gym.evaluation.policies.rules import (
    LEFT_TO_POLICY,
    WHOLE_TABLE,
    as_suffix,
    describe_rules,
    further_decisions,
)
from rmfs_gym.evaluation.policies.sb3_model import ModelPolicy
from rmfs_gym.warehouse.rules import Rules

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Contestant:
    label: str
    policy: Policy
    rules: Mapping[str, Any]  # that it asks for
    spec: str | None  # None if the policy was given as an object
    loose_rules: frozenset[str] = frozenset()  # see `ModelPolicy`
    salts: Mapping[str, bytes] = field(default_factory=global_salts)

    @classmethod
    def of(cls, label: str, source: Any) -> "Contestant":
        """`source` is what `make_policy` takes, perhaps with `+key=value`, or a policy itself."""
        spec, asked = None, {}
        if isinstance(source, str | os.PathLike):
            spec = os.fspath(source)
            name, settings = split_spec(spec)
            asked = pop_rules(settings)
            Rules().updated(asked)
            policy = make_policy(name, **settings)
        else:
            policy = as_policy(label, source, {})
        needed = getattr(policy, "rules", {})
        if unknown := set(needed) - set(Rules.names()):
            raise InputError(f"{label} asks for {unknown.pop()!r}, which is no rule of the env")
        if isinstance(policy, ModelPolicy):
            return cls(label, policy, {**needed, **asked}, spec, policy.loose_rules - {*asked})
        for key in asked.keys() & needed.keys():
            if asked[key] != needed[key]:
                raise InputError(f"{name} needs {key}={needed[key]}, not {asked[key]}")
        return cls(label, policy, {**needed, **asked}, spec)

    @property
    def is_offline(self) -> bool:
        """Whether it sees what a dispatcher cannot know yet."""
        return bool(getattr(self.policy, "offline", isinstance(self.policy, OfflinePolicy)))

    def wrap(self, env: gym.Env[Any, Any]) -> gym.Env[Any, Any]:
        return wrapped(env, self.policy)

    def needed_rules(self, common: Rules) -> dict[str, Any]:
        """Those that it insists on, where the others play by `common`."""
        return {
            name: value
            for name, value in self.rules.items()
            if name not in self.loose_rules or getattr(common, name) in LEFT_TO_POLICY
        }

    def changed_rules(self, common: Rules) -> dict[str, Any]:
        """Those that differ for this policy."""
        unnarrowed = WHOLE_TABLE if common.is_flat and is_built_in(self.policy) else {}
        rules = unnarrowed | self.needed_rules(common)
        return {name: value for name, value in rules.items() if getattr(common, name) != value}

    def announce_rules(self, common: Config) -> None:
        if changed := self.changed_rules(rules_in_effect(common)):
            log.warning("%s plays with %s", self.label, describe_rules(changed))
        self.warn_of_unknown_rules(common.rules)

    def warn_of_unknown_rules(self, common: Rules) -> None:
        """A model that does not know its rules may be playing another game than it learnt."""
        if isinstance(self.policy, ModelPolicy) and not (self.policy.knows_rules or self.rules):
            likely = further_decisions(common) or {"order_rule": "policy", "pod_rule": "policy"}
            waits = f"{as_suffix({'allow_wait': not common.allow_wait})}, or "
            log.warning(
                "%s does not record the rules that it was trained under, so it plays by this "
                "env's. If they differ, add them to its name, as in %s%s; in Python, use "
                "make_policy(model, rules=...)",
                *(self.label, waits, as_suffix(likely)),
            )

    def fingerprint(self) -> str:
        """Changes with the policy's name, module and, for one of ours, weights."""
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
                return pickle.dumps((self.label, self.policy))
        return self.label.encode()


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
