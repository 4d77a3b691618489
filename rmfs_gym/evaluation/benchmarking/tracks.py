"""The two rankings of a suite, and the rules that a policy may change to enter them."""

from collections.abc import Mapping
from typing import Any

from rmfs_gym.errors import InputError
from rmfs_gym.evaluation.policies.rules import DECIDING, SHOWING
from rmfs_gym.warehouse.rules import Rules

DISPATCH, INTEGRATED = "dispatch", "integrated"
TRACKS = {DISPATCH: "dispatchers", INTEGRATED: "policies that choose more"}


def track_of(label: str, rules: Mapping[str, Any], suite_rules: Rules) -> str:
    """The track of a policy that plays by `rules`, where the suite has `suite_rules`."""
    for name, value in rules.items():
        if name not in (*DECIDING, *SHOWING) and getattr(suite_rules, name, None) != value:
            raise InputError(
                f"{label} would play with {name}={value}, which changes the suite's "
                f"problem: a policy may set only {', '.join((*DECIDING, *SHOWING))}"
            )
    # A suite that itself leaves more to the policy has no track for dispatchers.
    is_plain = all(
        getattr(each, name) == getattr(Rules(), name)
        for each in (suite_rules, suite_rules.updated(rules))
        for name in DECIDING
    )
    return DISPATCH if is_plain else INTEGRATED
