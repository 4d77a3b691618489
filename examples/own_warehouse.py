"""A drawn floor, with stock and timed orders from CSV files (all three made up)."""

from pathlib import Path

import gymnasium as gym

import rmfs_gym

DATA = Path(__file__).parent / "data"

env = gym.make(
    "RMFS-v0",
    floor_file=DATA / "floor.txt",
    stock_file=DATA / "stock.csv",
    orders_file=DATA / "orders.csv",
    timestamps=True,
    robots=6,
    conflict_free=True,
)
result = rmfs_gym.run_episode(env, rmfs_gym.make_policy("learned"), seed=0)
print(f"cost: {result.cost:.2f} EUR, mean lead time: {result.lead_time:.0f} s")

rmfs_gym.save_schedule(env.unwrapped.schedule(), "schedule.json")  # rmfs-gym show schedule.json
print("violations:", len(rmfs_gym.check_schedule("schedule.json")))
