"""The dispatchers in settings that are in no suite and no training mix.

python benchmarks/studies/elsewhere.py [ORDERS_FILE]
"""

import sys

import rmfs_gym

POLICIES = ("regret-replan", "nearest", "priority", "ppo", "learned", "learned-v0")
SETTINGS = {
    "`order_rate=150`": {"order_rate": 150},
    "`orders=60, mean_lines=12, max_lines=100`": {"orders": 60, "mean_lines": 12, "max_lines": 100},
    "`sku_skew=1`": {"sku_skew": 1},
    "`acceleration=0.5, turn_time=2`": {"acceleration": 0.5, "turn_time": 2},
    "`stations=2, robots=30, buffer=2`": {"stations": 2, "robots": 30, "buffer": 2},
}
EPISODES = 30


def main() -> None:
    settings = SETTINGS | ({"An orders file": {"orders_file": sys.argv[1]}} if sys.argv[1:] else {})
    print("| Gap to `regret` |", " | ".join(f"`{policy}`" for policy in POLICIES), "|")
    print("|---|" + "--:|" * len(POLICIES))
    for name, keywords in settings.items():
        played = rmfs_gym.compare(
            ["regret", *POLICIES], episodes=EPISODES, max_tasks="auto", **keywords
        )
        print(f"| {name} |", " | ".join(played.gap(policy).percent() for policy in POLICIES), "|")


if __name__ == "__main__":
    main()
