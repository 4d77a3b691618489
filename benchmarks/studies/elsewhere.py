"""Our policies in settings that are in no suite and no training mix.

python benchmarks/studies/elsewhere.py [ORDERS_FILE]
"""

import sys

import rmfs_gym

POLICIES = ("regret-replan", "nearest", "priority", "ppo", "learned")
SETTINGS = {
    "`order_rate=150`": {"order_rate": 150},
    "`orders=60, mean_lines=12, max_lines=100`": {"orders": 60, "mean_lines": 12, "max_lines": 100},
    "`sku_skew=1`": {"sku_skew": 1},
    "`acceleration=0.5, turn_time=2`": {"acceleration": 0.5, "turn_time": 2},
    "`stations=2, robots=30, buffer=2`": {"stations": 2, "robots": 30, "buffer": 2},
}
EPISODES = 30
# The networks that take more decisions: each one's id and episodes, and the settings.
NETWORKS = {
    "integrated": ("RMFS-Integrated-v0", 100),
    "operations": ("RMFS-Operations-v0", 12),
    "day": ("RMFS-Day-v0", 100),
}
CHANGES = {
    "`stations=5, robots=25`": {"stations": 5, "robots": 25},
    "`robots=8`": {"robots": 8},
    "`sku_skew=1`": {"sku_skew": 1},
    "`pick_time=20`": {"pick_time": 20},
}


def dispatchers() -> None:
    settings = SETTINGS | ({"An orders file": {"orders_file": sys.argv[1]}} if sys.argv[1:] else {})
    print("| Gap to `regret` |", " | ".join(f"`{policy}`" for policy in POLICIES), "|")
    print("|---|" + "--:|" * len(POLICIES))
    for name, keywords in settings.items():
        played = rmfs_gym.compare(
            ["regret", *POLICIES], episodes=EPISODES, max_tasks="auto", **keywords
        )
        print(f"| {name} |", " | ".join(played.gap(policy).percent() for policy in POLICIES), "|")


def networks() -> None:
    print("| Gap to `priority` |", " | ".join(f"`{name}`" for name in NETWORKS), "|")
    print("|---|" + "--:|" * len(NETWORKS))
    for change, keywords in CHANGES.items():
        gaps = [
            rmfs_gym.compare(["priority", name], env_id, episodes=episodes, **keywords).gap(name)
            for name, (env_id, episodes) in NETWORKS.items()
        ]
        print(f"| {change} |", " | ".join(gap.percent() for gap in gaps), "|", flush=True)


if __name__ == "__main__":
    dispatchers()
    networks()
