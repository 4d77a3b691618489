"""A small graph network on the raw state, trained with PPO. Usage: python FILE [STEPS]

It never reads the features in `tasks`. What a row is worth reaches it along the lines: from
orders to a row that fetches a pod, and from pods to a row that starts an order.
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
# Places and chargers are no entities, so those choices are left to rules.
RULES |= {"storage_rule": "fixed", "charge_rule": "threshold", "idle_rule": "stay"}
ENVS, ROLLOUT, MESSAGE = 64, 64, 4
READ = ("orders", "pods", "stations", "action_mask", "order_station", "line_order")
LINKS = ("row_pod", "row_station", "row_order", "link_line", "link_pod")


class RowScorer(nn.Module):
    """Scores rows from their own thing, their station, and the edges that share their key."""

    def __init__(self, own, sender):
        super().__init__()
        self.message = nn.Sequential(nn.Linear(len(sender), MESSAGE), nn.Tanh())
        inputs = len(own) + len(StationFeature) + MESSAGE
        self.direct = nn.Linear(inputs, 1)
        self.hidden = nn.Sequential(nn.Linear(inputs, 16), nn.Tanh(), nn.Linear(16, 1))

    def forward(self, own, stations, row_keys, senders, edge_keys):
        keys, slots = torch.cat([row_keys, edge_keys]).unique(return_inverse=True)
        messages = self.message(4 * senders - 2)
        sums = torch.zeros(len(keys), MESSAGE).index_add(0, slots[len(own) :], messages)
        rows = torch.cat([8 * own - 2, 4 * stations - 2, sums[slots[: len(own)]]], dim=1)
        return (self.direct(rows) + self.hidden(rows)).squeeze(1)


class GraphNetwork(nn.Module):
    def __init__(self):
        super().__init__()
        self.pod_rows = RowScorer(PodFeature, sender=OrderFeature)
        self.order_rows = RowScorer(OrderFeature, sender=PodFeature)

    def forward(self, obs):
        """Most of each array is padding, so the edges and rows of all envs go into one list."""
        pods, orders, stations = obs["pods"], obs["orders"], obs["stations"]
        edge_env, _ = edges = (obs["link_line"] >= 0).nonzero(as_tuple=True)
        edge_pod = obs["link_pod"][edges]
        edge_order = obs["line_order"][edge_env, obs["link_line"][edges]]
        # A legal row without a pod or an order keeps a score of 0.
        scores = torch.where(obs["action_mask"] > 0, 0.0, -1e9)

        # A pod hears from the orders that it would serve at the row's station.
        env, _ = rows = (obs["row_pod"] >= 0).nonzero(as_tuple=True)
        if len(env):
            pod, station = obs["row_pod"][rows], obs["row_station"][rows]
            edge_keys = key(edge_env, edge_pod, obs["order_station"][edge_env, edge_order])
            own = pods[env, pod], stations[env, station], key(env, pod, station)
            scores[rows] += self.pod_rows(*own, orders[edge_env, edge_order], edge_keys)

        # An order hears from the pods that could serve it.
        env, _ = rows = (obs["row_order"] >= 0).nonzero(as_tuple=True)
        if len(env):
            order, station = obs["row_order"][rows], obs["row_station"][rows]
            own = orders[env, order], stations[env, station], key(env, order)
            scores[rows] += self.order_rows(
                *own, pods[edge_env, edge_pod], key(edge_env, edge_order)
            )
        return scores


def key(env, thing, station=0):
    return (env * 2**20 + thing) * 2**10 + station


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
        with torch.inference_mode():
            return int(network(tensors({k: a[None] for k, a in observation.items()})).argmax())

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
