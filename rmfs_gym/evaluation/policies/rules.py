"""The env's rules that are a policy's own affair. Any other keyword changes the problem."""

from collections.abc import Mapping
from typing import Any

from rmfs_gym.warehouse.rules import Rules

# These change who decides what.
DECIDING = ("order_rule", "pod_rule", "storage_rule", "charge_rule", "idle_rule", "dispatch_period")
# These change only what the policy is shown or may do.
SHOWING = ("max_tasks", "shortlist", "strict", "allow_wait", "observation", "candidates", "extras")
# The values of a deciding rule that leave the decision to the policy.
LEFT_TO_POLICY = ("policy", "any")
DEFAULTS = {name: getattr(Rules(), name) for name in (*DECIDING, *SHOWING)}
# What `RMFS-Flat-v0` narrows for a stock learner. Our own policies play without that.
WHOLE_TABLE = {name: DEFAULTS[name] for name in ("observation", "candidates", "allow_wait")}


def further_decisions(rules: Rules) -> dict[str, Any]:
    """The rules that leave more than tasks to a policy, each with the default that does not."""
    return {name: DEFAULTS[name] for name in DECIDING if getattr(rules, name) in LEFT_TO_POLICY}


def describe_rules(rules: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in rules.items())


def as_suffix(rules: Mapping[str, Any]) -> str:
    """As they follow a policy's name."""
    return "".join(f"+{key}={str(value).lower()}" for key, value in rules.items())
