"""What `priority` gains on RMFS-Day-v0 by foresight, by using lulls, and by charging early."""

import rmfs_gym

EPISODES = 200
VARIANTS = (
    "priority+foresight=false",
    "priority+idle_rule=stay",
    "priority+idle_rule=stay+charge_rule=threshold",
    "nearest",
)

if __name__ == "__main__":
    policies = ["priority", *VARIANTS]
    print(rmfs_gym.compare(policies, "RMFS-Day-v0", episodes=EPISODES, reference="priority"))
