"""Where each network gains on `priority`: it hands one kind of decision back to that rule."""

from typing import Any

import rmfs_gym
from rmfs_gym import ContextDay, ContextExtra, ContextFeature

FIRST_SEED = 960_000
KINDS = ORDERS, TRIPS, PLACES, LULLS = "Orders", "Pods, tasks and charging", "Places", "Lulls"
# Each network's id, episodes and kinds of decision.
NETWORKS = {
    "integrated": ("RMFS-Integrated-v0", 400, (ORDERS, TRIPS)),
    "operations": ("RMFS-Operations-v0", 30, (ORDERS, TRIPS, PLACES)),
    "day": ("RMFS-Day-v0", 300, KINDS),
}


def kind_of(observation: dict[str, Any]) -> str:
    for kind, key, entry in (
        (ORDERS, "context", ContextFeature.ORDER_DECISION),
        (PLACES, "context_extras", ContextExtra.STORAGE_DECISION),
        (LULLS, "context_day", ContextDay.IDLE_DECISION),
    ):
        if key in observation and observation[key][entry]:
            return kind
    return TRIPS


class HandedBack:
    def __init__(self, network: str, kind: str) -> None:
        self.kind = kind
        self.network, self.rule = map(rmfs_gym.make_policy, (network, "priority"))

    def reset(self, env: Any) -> None:
        self.network.reset(env)
        self.rule.reset(env)

    def __call__(self, observation: dict[str, Any]) -> int:
        return (self.rule if kind_of(observation) == self.kind else self.network)(observation)


def main() -> None:
    print("| Network |", " | ".join(KINDS), "| All | Late | Late under `priority` |")
    print("|---|" + "--:|" * (len(KINDS) + 3))
    for name, (env_id, episodes, kinds) in NETWORKS.items():
        policies = {name: name, **{kind: HandedBack(name, kind) for kind in kinds}}
        policies["All"] = "priority"
        played = rmfs_gym.compare(
            policies, env_id, episodes=episodes, seed=FIRST_SEED, reference=name
        )
        gaps = [played.gap(kind).percent() if kind in policies else "" for kind in (*KINDS, "All")]
        late = [f"{played.mean(label, 'late_share').mean:.1%}" for label in (name, "All")]
        print(f"| `{name}` |", " | ".join([*gaps, *late]), "|", flush=True)


if __name__ == "__main__":
    main()
