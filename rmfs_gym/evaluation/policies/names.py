"""The names of policies: where each of ours is made, and what may follow a name."""

import os
from importlib.metadata import entry_points
from typing import Any

from rmfs_gym.evaluation.ids import guessed_value
from rmfs_gym.warehouse.rules import Rules

ENTRY_POINT_GROUP = "rmfs_gym.policies"

BUILT_IN = {
    "random": "rmfs_gym.baselines.rules:Random",
    "fifo": "rmfs_gym.baselines.rules:Fifo",
    "nearest": "rmfs_gym.baselines.rules:Nearest",
    "paper": "rmfs_gym.baselines.rules:Paper",
    "priority": "rmfs_gym.baselines.priority:Priority",
    "ssia": "rmfs_gym.baselines.ssia:Ssia",
    "lookahead": "rmfs_gym.baselines.lookahead:Lookahead",
    "regret": "rmfs_gym.baselines.regret:Regret",
    "regret-replan": "rmfs_gym.baselines.regret:RegretReplan",
    "lkh": "rmfs_gym.baselines.reoptimise:Lkh",
    "pyvrp": "rmfs_gym.baselines.reoptimise:PyVrp",
    "qin": "rmfs_gym.baselines.qin:Qin",
    "memetic": "rmfs_gym.baselines.memetic:Memetic",
    "ppo": "rmfs_gym.agents.trained:ppo",
    "learned": "rmfs_gym.agents.trained:learned",
    "integrated": "rmfs_gym.agents.trained:integrated",
    "operations": "rmfs_gym.agents.trained:operations",
    "day": "rmfs_gym.agents.trained:day",
    "rollout": "rmfs_gym.evaluation.policies.searching:rollout",
    "priority-v0": "rmfs_gym.baselines.priority:priority_v0",
    "ppo-v0": "rmfs_gym.agents.trained:ppo_v0",
    "learned-v0": "rmfs_gym.agents.trained:learned_v0",
    "integrated-v0": "rmfs_gym.agents.trained:integrated_v0",
    "integrated-v1": "rmfs_gym.agents.trained:integrated_v1",
    "operations-v0": "rmfs_gym.agents.trained:operations_v0",
}


def policy_names() -> list[str]:
    return sorted({*BUILT_IN, *entry_points(group=ENTRY_POINT_GROUP).names})


def split_specs(text: str) -> list[str]:
    """A comma inside brackets belongs to a list, such as the stretches of an order rate."""
    parts: list[str] = []
    for piece in text.split(","):
        if parts and parts[-1].count("[") > parts[-1].count("]"):
            parts[-1] += f",{piece}"
        else:
            parts.append(piece)
    return parts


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
