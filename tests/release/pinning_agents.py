"""Records what test_released_agents.py replays. Run it with the release that is to be pinned:

python tests/release/pinning_agents.py 0.2.0
"""

import json
import shutil
import sys
import tempfile
import zlib
from pathlib import Path

import gymnasium as gym
import numpy as np

import rmfs_gym
from rmfs_gym.cli import main

SMALL = {"orders": 24, "stations": 2, "robots": 5, "aisles": 3, "cross_aisles": 1}
DUE = {"due_in": 150, "rush_share": 0.3, "cost_per_late_hour": 9}
OPERATIONS = "RMFS-Operations-v0"
TINY = "--orders 8 --stations 2 --robots 3 --aisles 3 --cross-aisles 1 --validation-episodes 2"
# Each run's flags, its steps, and the steps of the command that goes on with it.
RUNS = {
    "ppo": ("--width 2 --envs 4", 200, 400),
    "ppo-operations": (f"--width 2 --envs 4 --env {OPERATIONS} --due-in 60", 200, 400),
    "evolution": ("--width 2 --method evolution --env RMFS-Integrated-v0 --workers 1", 1, 6000),
    "actor-critic": (f"--width 2 --method actor-critic --env {OPERATIONS}", 1, 30000),
    "actor-critic-stock": (
        f"--width 4 --method actor-critic --env {OPERATIONS} --orders 150",  # stock runs low
        *(1, 30000),
    ),
}
NETWORKS = ("ppo", "learned", "integrated", "operations", "ppo-v0", "learned-v0", "integrated-v0")
EPISODES = [
    *((name, {}, "RMFS-v0", {"orders": 60, "order_rate": 200}) for name in NETWORKS),
    *((name, {}, OPERATIONS, {"orders": 60, "battery_time": 900}) for name in NETWORKS),
    ("rollout", {"budget": 30}, "RMFS-v0", SMALL),
    ("rollout", {"budget": 150}, "RMFS-v0", SMALL | {"pick_time_cv": 0.5}),
    ("rollout", {"budget": 30, "hindsight": True}, "RMFS-v0", SMALL | DUE | {"order_rate": 400}),
    ("rollout", {"budget": 30, "base": "priority"}, "RMFS-Integrated-v0", SMALL),
    ("rollout", {"budget": 150, "base": "operations"}, OPERATIONS, SMALL | {"battery_time": 900}),
    ("rollout", {"budget": 8, "base": "regret"}, "RMFS-v0", SMALL),
]


def actions_of(name, parameters, env_id, keywords, seed):
    policy = rmfs_gym.make_policy(name, **parameters)
    env = gym.make(env_id, **keywords | dict(policy.rules))
    observation, done, actions = env.reset(seed=seed)[0], False, []
    policy.reset(env)
    while not done:
        actions.append(int(policy(observation)))
        observation, _, done, _, _ = env.step(actions[-1])
    return actions


def shaped_rewards(env_id, keywords):
    """A checksum of an episode's shaped rewards."""
    from rmfs_gym.agents import ShapedReward

    env, done, rewards = ShapedReward(gym.make(env_id, **SMALL, **keywords)), False, []
    env.reset(seed=1)
    while not done:
        _, reward, done, _, _ = env.step(int(env.action_masks().argmax()))
        rewards.append(reward)
    return zlib.crc32(np.array(rewards).tobytes())


def model_outputs(model):
    """The likeliest action at each step of an episode, its log probability and the value."""
    import torch

    env, outputs = gym.make(OPERATIONS, **SMALL), []
    observation, done = env.reset(seed=0)[0], False
    while not done:
        with torch.no_grad():
            tensors = model.policy.obs_to_tensor(observation)[0]
            outputs.append([part.item() for part in model.policy(tensors, deterministic=True)])
        observation, _, done, _, _ = env.step(outputs[-1][0])
    return outputs


def pin_model(path):
    from sb3_contrib import MaskablePPO

    from rmfs_gym.agents import RowBuffer, RowScoringPolicy, ShapedReward

    env = ShapedReward(rmfs_gym.make_sb3_vec_env(OPERATIONS, 2, **SMALL, max_tasks=12))
    options = {"n_steps": 32, "n_epochs": 2, "policy_kwargs": {"width": 3}, "seed": 0}
    model = MaskablePPO(RowScoringPolicy, env, 0.01, rollout_buffer_class=RowBuffer, **options)
    model.learn(192).save(path)
    return model_outputs(model)


def pin_run(folder, flags, steps, more_steps):
    """`resumed.npz` is the checkpoint that the release itself made of it."""
    command = f"train {TINY} {flags}"
    folder.mkdir(parents=True)
    (folder / "command.txt").write_text(f"{command} --steps {more_steps}\n")
    with tempfile.TemporaryDirectory() as out:
        assert main(f"{command} --steps {steps} --out {out}".split()) == 0
        for name in ("checkpoint.npz", "policy.json"):
            shutil.copy(Path(out, name), folder)
        assert main(f"{command} --steps {more_steps} --out {out}".split()) == 0
        with np.load(Path(out, "checkpoint.npz")) as resumed:
            np.savez_compressed(folder / "resumed.npz", **resumed)


if __name__ == "__main__":
    folder = Path(__file__).parents[1] / "data" / f"agents-{sys.argv[1]}"
    for name, run in RUNS.items():
        pin_run(folder / name, *run)
    unhurried = [
        ("RMFS-v0", {"order_rate": 300, "cost_per_order_hour": 1}),
        (OPERATIONS, {"due_in": None, "cost_per_late_hour": None, "battery_time": 900}),
    ]
    pinned = {
        "episodes": [[*case, seed, actions_of(*case, seed)] for seed, case in enumerate(EPISODES)],
        "shaped": [[*case, shaped_rewards(*case)] for case in unhurried],
        "model": pin_model(folder / "model.zip"),
    }
    (folder / "pinned.json").write_text(json.dumps(pinned, separators=(",", ":")))
