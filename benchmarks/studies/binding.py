"""Show what limits RMFS-Operations-v0: relax one thing at a time, and print its page's table."""

from statistics import fmean

import gymnasium as gym

import rmfs_gym
from rmfs_gym.estimates import estimate, paired_gaps

SEEDS = range(10)
CHANGES = {
    "As it is": {},
    "Half as many robots again": {"robots": 30},
    "Endless stock, with the wages kept": {"bundle_size": 10**6, "replenish_stations": 2},
    "No due times": {"due_in": None},
    "No batteries or failures": {"battery_time": None, "failure_interval": None},
}
SHARES = ("picker_utilisation", "short_share", "late_share")


def main() -> None:
    print("| With `nearest` | Cost | Pickers busy | Orders short of stock | Orders late |")
    print("|---|--:|--:|--:|--:|")
    usual: list[float] = []
    for name, keywords in CHANGES.items():
        env = gym.make("RMFS-Operations-v0", **keywords)
        results = [rmfs_gym.run_episode(env, "nearest", seed) for seed in SEEDS]
        costs = [result.cost for result in results]
        cost = estimate(paired_gaps(costs, usual)).percent() if usual else f"€{fmean(costs):,.0f}"
        shares = [f"{fmean(getattr(r, share) for r in results):.0%}" for share in SHARES]
        print("|", " | ".join([name, cost, *shares]), "|")
        usual = usual or costs


if __name__ == "__main__":
    main()
