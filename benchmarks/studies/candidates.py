"""What each policy loses when it is shown only so many rows."""

import rmfs_gym

SIZES, FIRST_SEED = (4, 8, 16), 950_000
DISPATCHERS = ("fifo", "paper", "ssia", "lookahead", "regret", "regret-replan", "lkh")
# Each id's episodes and policies.
IDS = {
    "RMFS-v0": (60, (*DISPATCHERS, "nearest", "priority", "ppo", "learned")),
    "RMFS-Integrated-v0": (200, ("priority", "integrated")),
    "RMFS-Operations-v0": (40, ("priority", "operations")),
    "RMFS-Day-v0": (200, ("priority", "day")),
}

if __name__ == "__main__":
    print("| Id | Policy |", " | ".join(map(str, SIZES)), "|\n|---|---|--:|--:|--:|")
    for env_id, (episodes, policies) in IDS.items():
        for policy in policies:
            narrowed = [f"{policy}+candidates={size}" for size in SIZES]
            played = rmfs_gym.compare(
                [policy, *narrowed], env_id, episodes=episodes, seed=FIRST_SEED, reference=policy
            )
            gaps = " | ".join(played.gap(name).percent() for name in narrowed)
            print(f"| `{env_id}` | `{policy}` | {gaps} |", flush=True)
