"""What `priority` gains on RMFS-Day-v0 by looking ahead, and by directing idle robots."""

import rmfs_gym

EPISODES = 200
RIVALS = ("priority+foresight=false", "priority+idle_rule=stay", "nearest")

if __name__ == "__main__":
    played = rmfs_gym.compare(["priority", *RIVALS], "RMFS-Day-v0", episodes=EPISODES)
    print(f"`priority` costs {played.mean('priority', 'cost').mean:.1f}. Against the others:")
    for rival in RIVALS:
        print(f"| `{rival}` | {played.gap('priority', rival).percent()} |")
