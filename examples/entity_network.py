"""A small graph network on the raw state, trained with PPO. Usage: python FILE [STEPS]

It never reads the features in `tasks`. What a row is worth reaches it along the links: from
orders, over their lines, to the row's pod.
"""

import sys
from functools import partial

import gymnasium as gym
import torch
from torch import nn

import rmfs_gym
from rmfs_gym import OrderFeature, PodFeature, StationFeature
from rmfs_gym.agents import ShapedReward

RULES = {"observation": "entities", "allow_wait": False}
ENVS, ROLLOUT, MESSAGE = 64, 64, 4
READ = ("orders", "pods", "stations", "action_mask", "order_station", "line_order")
LINKS = ("row_pod", "row_station", "link_line", "link_pod")


def follow(table, links):
    """What each env's `links` point to in its `table`. For a link of -1 that is meaningless."""
    return table[torch.arange(len(table))[:, None], links.long()]


class GraphNetwork(nn.Module):
    def __init__(self):
        super().__init__()
        self.message = nn.Sequential(nn.Linear(len(OrderFeature), MESSAGE), nn.Tanh())
        inputs = len(PodFeature) + len(StationFeature) + MESSAGE
        self.direct = nn.Linear(inputs, 1)
        self.hidden = nn.Sequential(nn.Linear(inputs, 16), nn.Tanh(), nn.Linear(16, 1))

    def forward(self, obs):
        # Most of each array is padding, so only the columns that some env uses are kept.
        row_pod, row_station, link_line, link_pod = (
            obs[name][:, (obs[name] >= 0).any(0)] for name in LINKS
        )
        link_order = follow(obs["line_order"], link_line)
        messages = self.message(4 * follow(obs["orders"], link_order) - 2)
        # A row hears from the lines that its pod would serve at its station.
        same_pod = row_pod[:, :, None] == link_pod[:, None]
        same_station = row_station[:, :, None] == follow(obs["order_station"], link_order)[:, None]
        pods, stations = follow(obs["pods"], row_pod), follow(obs["stations"], row_station)
        heard = (same_pod & same_station).float() @ messages
        rows = torch.cat([8 * pods - 2, 4 * stations - 2, heard], dim=2)
        scores = (self.direct(rows) + self.hidden(rows)).squeeze(2)
        return scores.masked_fill(obs["action_mask"][:, : scores.shape[1]] == 0, -1e9)


def tensors(observation):
    return {name: torch.as_tensor(observation[name]) for name in (*READ, *LINKS)}


def choices(network, obs):
    return torch.distributions.Categorical(logits=network(obs), validate_args=False)


@torch.no_grad()
def collect(network, envs, observation):
    """One rollout. The shaping's estimate of the cost to come stands in for a critic."""
    steps, rewards, goes_on = [], [], []
    for _ in range(ROLLOUT):
        obs = tensors(observation)
        action = (policy := choices(network, obs)).sample()
        observation, reward, terminated, _, _ = envs.step(action.numpy())
        steps.append(obs | {"action": action, "log_prob": policy.log_prob(action)})
        rewards.append(torch.as_tensor(reward).float())
        goes_on.append(torch.as_tensor(~terminated))
    advantage = 0
    for step in reversed(range(ROLLOUT)):
        advantage = steps[step]["advantage"] = rewards[step] + 0.9 * goes_on[step] * advantage
    return observation, {name: torch.cat([step[name] for step in steps]) for name in steps[0]}


def update(network, optimiser, data):
    for chosen in torch.randperm(ENVS * ROLLOUT).split(512):
        batch = {name: values[chosen] for name, values in data.items()}
        advantage = (batch["advantage"] - batch["advantage"].mean()) / batch["advantage"].std()
        ratio = (choices(network, batch).log_prob(batch["action"]) - batch["log_prob"]).exp()
        optimiser.zero_grad()
        (-torch.min(ratio * advantage, ratio.clamp(0.8, 1.2) * advantage)).mean().backward()
        optimiser.step()


def learner(make_envs, steps, seed):
    """For the raw division of the benchmark of learning."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    network = GraphNetwork()
    optimiser = torch.optim.Adam(network.parameters())
    envs = ShapedReward(make_envs(num_envs=ENVS, autoreset_mode="SameStep", **RULES))
    observation, _ = envs.reset(seed=2**62 + seed * ENVS)  # no evaluation uses these seeds

    def policy(observation):
        with torch.no_grad():
            return int(
                network({k: part[None] for k, part in tensors(observation).items()}).argmax()
            )

    policy.rules = RULES
    yield policy
    updates = steps // (ENVS * ROLLOUT)
    for done in range(updates):
        optimiser.param_groups[0]["lr"] = 2e-2 * (1 - done / updates)
        observation, data = collect(network, envs, observation)
        update(network, optimiser, data)
        yield policy


learner.division = "raw"

if __name__ == "__main__":
    steps = int(float(sys.argv[1])) if len(sys.argv) > 1 else 300_000
    *_, trained = learner(partial(gym.make_vec, "RMFS-v0"), steps, seed=0)
    policies = {"nearest": "nearest", "graph network": trained}
    print(rmfs_gym.compare(policies, episodes=30 if steps > 10_000 else 2, seed=100, workers=1))
