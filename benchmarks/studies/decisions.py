"""What each kind of decision adds to `operations`: it is handed back to a rule, one at a time."""

from typing import Any

import rmfs_gym
from rmfs_gym import ContextExtra, ContextFeature

EPISODES = 10
KINDS = ORDERS, TRIPS, PLACES = "Orders", "Pods, tasks and charging", "Places"
# Where an env asks for more, `nearest` follows the auctions and the default rules.
RULES = ("priority", "nearest")


def kind_of(observation: dict[str, Any]) -> str:
    if observation["context"][ContextFeature.ORDER_DECISION]:
        return ORDERS
    return PLACES if observation["context_extras"][ContextExtra.STORAGE_DECISION] else TRIPS


class HandedBack:
    def __init__(self, kinds: tuple[str, ...], rule: str) -> None:
        self.kinds = kinds
        self.network, self.rule = map(rmfs_gym.make_policy, ("operations", rule))

    def reset(self, env: Any) -> None:
        self.network.reset(env)
        self.rule.reset(env)

    def __call__(self, observation: dict[str, Any]) -> int:
        return (self.rule if kind_of(observation) in self.kinds else self.network)(observation)


def main() -> None:
    cases = {kind: (kind,) for kind in KINDS} | {"All": KINDS}
    policies = {f"{case} {rule}": HandedBack(cases[case], rule) for case in cases for rule in RULES}
    played = rmfs_gym.compare(
        {"operations": "operations"} | policies, "RMFS-Operations-v0", episodes=EPISODES
    )
    print("| Handed back |", " | ".join(f"To `{rule}`" for rule in RULES), "|\n|---|--:|--:|")
    for case in cases:
        print(f"| {case} |", " | ".join(played.gap(f"{case} {r}").percent() for r in RULES), "|")
    for label in ("operations", f"All {RULES[0]}"):
        print(f"{label}: {played.mean(label, 'late_share').mean:.1%} of the orders late")


if __name__ == "__main__":
    main()
