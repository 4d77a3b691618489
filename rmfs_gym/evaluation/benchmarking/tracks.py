"""The two rankings of a suite, and the rules that a policy may change to enter them."""

from collections.abc import Mapping
from typing import Any

from rmfs_gym.errors import InputError
from rmfs_gym.warehouse.rules import Rules

DISPATCH, INTEGRATED = "dispatch", "integrated"
TRACKS = {DISPATCH: "dispatchers", INTEGRATED: "policies that choose more"}

# These change who decides what, and so the track.
DECIDING = ("order_rule", "pod_rule", "storage_rule", "charge_rule", "dispatch_period")
# These change only what the policy is shown or may do. Any other would change the problem.
SHOWING = ("max_tasks", "shortlist", "strict", "allow_wait", "observation")


def track_of(label: str, rules: Mapping[str, Any], suite_rules: Rules) -> str:
    """The track of a policy that plays by `rules`, where the suite has `suite_rules`."""
    changed = [name for name, value in rules.items() if getattr(suite_rules, name, None) != value]
    for name in changed:
        if name not in (*DECIDING, *SHOWING):
            raise InputError(
                f"{label} would play with {name}={rules[name]}, which changes the suite's "
                f"problem: a policy may set only {', '.join((*DECIDING, *SHOWING))}"
            )
    return INTEGRATED if any(name in DECIDING for name in changed) else DISPATCH
