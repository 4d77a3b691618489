"""What `rmfs-gym train` runs: the loop, its validation and files, and the PPO learner."""
