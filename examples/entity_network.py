"""A small graph network on the raw state, trained with PPO. Usage: python FILE [STEPS]

It never reads the features in `tasks`. What a row is worth reaches it along the links: from
orders, over their lines, to the row's pod.
"""

import sys

import gymnasium as gym
import torch
from torch import nn

import rmfs_gym
from rmfs_gym import OrderFeature, PodFeature, StationFeature
from rmfs_gym.agents import ShapedReward

KEYWORDS = {"observation": "entities", "allow_wait": False}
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

    def forward(self, seen):
        # Most of each array is padding, so only the columns that some env uses are kept.
        row_pod, row_station, link_line, link_pod = (
            seen[name][:, (seen[name] >= 0).any(0)] for name in LINKS
        )
        link_order = follow(seen["line_order"], link_line)
        messages = self.message(4 * follow(seen["orders"], link_order) - 2)
        # A row hears from the lines that its pod would serve at its station.
        same_pod = row_pod[:, :, None] == link_pod[:, None]
        same_station = row_station[:, :, None] == follow(seen["order_station"], link_order)[:, None]
        pods, stations = follow(seen["pods"], row_pod), follow(seen["stations"], row_station)
        heard = (same_pod & same_station).float() @ messages
        rows = torch.cat([8 * pods - 2, 4 * stations - 2, heard], dim=2)
        scores = (self.direct(rows) + self.hidden(rows)).squeeze(2)
        return scores.masked_fill(seen["action_mask"][:, : scores.shape[1]] == 0, -1e9)


def tensors(observation):
    return {name: torch.as_tensor(observation[name]) for name in (*READ, *LINKS)}


def choices(seen):
    return torch.distributions.Categorical(logits=network(seen), validate_args=False)


@torch.no_grad()
def collect(observation):
    """One rollout. The shaping's estimate of the cost to come stands in for a critic."""
    steps, rewards, goes_on = [], [], []
    for _ in range(ROLLOUT):
        seen = tensors(observation)
        action = (policy := choices(seen)).sample()
        observation, reward, terminated, _, _ = envs.step(action.numpy())
        steps.append(seen | {"action": action, "log_prob": policy.log_prob(action)})
        rewards.append(torch.as_tensor(reward).float())
        goes_on.append(torch.as_tensor(~terminated))
    later = 0
    for step in reversed(range(ROLLOUT)):
        later = steps[step]["advantage"] = rewards[step] + 0.9 * goes_on[step] * later
    return observation, {name: torch.cat([step[name] for step in steps]) for name in steps[0]}


def learn(data):
    for chosen in torch.randperm(ENVS * ROLLOUT).split(512):
        batch = {name: values[chosen] for name, values in data.items()}
        advantage = (batch["advantage"] - batch["advantage"].mean()) / batch["advantage"].std()
        ratio = (choices(batch).log_prob(batch["action"]) - batch["log_prob"]).exp()
        optimiser.zero_grad()
        (-torch.min(ratio * advantage, ratio.clamp(0.8, 1.2) * advantage)).mean().backward()
        optimiser.step()


@torch.no_grad()
def trained(observation):
    return int(network({name: part[None] for name, part in tensors(observation).items()}).argmax())


torch.manual_seed(0)
torch.set_num_threads(1)
network = GraphNetwork()
optimiser = torch.optim.Adam(network.parameters())
envs = ShapedReward(gym.make_vec("RMFS-v0", ENVS, autoreset_mode="SameStep", **KEYWORDS))
observation, _ = envs.reset(seed=1_000_000)
total = int(sys.argv[1]) if len(sys.argv) > 1 else 300_000
for done in range(0, total, ENVS * ROLLOUT):
    optimiser.param_groups[0]["lr"] = 2e-2 * (1 - done / total)
    observation, data = collect(observation)
    learn(data)
policies = {"nearest": "nearest", "graph network": trained}
episodes = 30 if total > 10_000 else 2
print(rmfs_gym.compare(policies, episodes=episodes, seed=100, workers=1, **KEYWORDS))
