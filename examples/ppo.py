"""PPO (Schulman et al., 2017) in plain torch, to copy and change. Usage: python FILE [STEPS]

Replace `Network` to try an architecture, or `update` to try an algorithm. `learner` has the form
that the benchmark of learning takes, on any id:

    rmfs-gym benchmark --learner ppo:learner --env RMFS-Integrated-v0
"""

import sys
from functools import partial

import gymnasium as gym
import torch
from torch import nn

import rmfs_gym
from rmfs_gym.agents import ShapedReward

# The 8 most promising rows, with the same columns on every id. A learner that discounts would
# learn to wait, since that puts costs off.
RULES = {"candidates": 8, "extras": True, "allow_wait": False}
NUM_ENVS, NUM_STEPS, MINIBATCH_SIZE, EPOCHS = 64, 32, 512, 2
LEARNING_RATE, GAMMA, GAE_LAMBDA = 3e-3, 0.99, 0.9
CLIP_RANGE, VF_COEF, ENT_COEF, MAX_GRAD_NORM = 0.2, 0.5, 0.003, 0.5


def mlp(inputs, width):
    return nn.Sequential(nn.Linear(inputs, width), nn.ReLU(), nn.Linear(width, 1))


class Network(nn.Module):
    """Scores every row with the same weights, so it plays any size of warehouse."""

    def __init__(self, columns, entries, width=32):
        super().__init__()
        self.actor = mlp(columns + entries, width)
        self.direct = nn.Linear(columns, 1)
        self.critic = mlp(columns + entries, 2 * width)

    def forward(self, rows, context, mask):
        """(batch, rows, columns), (batch, entries), (batch, rows) to logits and values."""
        weights = mask[..., None] / mask.sum(1).clamp(min=1)[:, None, None]
        mean = (weights * rows).sum(1)
        # A choice turns on how the rows differ. The features lie between -1 and 1.
        rows = 8 * (rows - mean[:, None])
        inputs = torch.cat([rows, context[:, None].expand(-1, rows.shape[1], -1)], 2)
        logits = (self.actor(inputs) + self.direct(rows)).squeeze(2)
        value = self.critic(torch.cat([2 * mean, 2 * context], 1)).squeeze(1)
        return logits.masked_fill(~mask, -1e8), value


def tensors(observation):
    """The network's inputs. The mask's last entry, the wait, is left out."""
    obs = {name: torch.as_tensor(part) for name, part in observation.items()}
    return (
        torch.cat([obs["tasks"], obs["task_extras"]], -1),
        torch.cat([obs["context"], obs["context_extras"]], -1),
        obs["action_mask"][..., :-1].bool(),
    )


@torch.no_grad()
def collect(network, envs, observation):
    """One rollout: the observation after it, and a batch of its steps."""
    steps, rewards, dones, values = [], [], [], []
    for _ in range(NUM_STEPS):
        inputs = tensors(observation)
        logits, value = network(*inputs)
        action = torch.multinomial(logits.softmax(1), 1)
        observation, reward, terminated, _, _ = envs.step(action[:, 0].numpy())
        steps.append((*inputs, action, logits.log_softmax(1).gather(1, action)[:, 0]))
        rewards.append(torch.as_tensor(reward, dtype=torch.float32))
        dones.append(torch.as_tensor(terminated))
        values.append(value)
    values.append(network(*tensors(observation))[1])

    # Generalised advantage estimation. Episodes always terminate, so none is truncated.
    advantages, advantage = torch.zeros(NUM_STEPS, NUM_ENVS), 0
    for t in reversed(range(NUM_STEPS)):
        gamma = GAMMA * ~dones[t]
        delta = rewards[t] + gamma * values[t + 1] - values[t]
        advantages[t] = advantage = delta + gamma * GAE_LAMBDA * advantage
    returns = advantages + torch.stack(values[:-1])
    batch = [torch.cat(column) for column in zip(*steps, strict=True)]
    return observation, [*batch, advantages.flatten(), returns.flatten()]


def update(network, optimiser, batch):
    for _ in range(EPOCHS):
        for chosen in torch.randperm(NUM_STEPS * NUM_ENVS).split(MINIBATCH_SIZE):
            *inputs, action, old_log_prob, advantage, returns = (part[chosen] for part in batch)
            advantage = (advantage - advantage.mean()) / (advantage.std() + 1e-8)
            logits, value = network(*inputs)
            log_probs = logits.log_softmax(1)
            ratio = (log_probs.gather(1, action)[:, 0] - old_log_prob).exp()
            clipped = ratio.clamp(1 - CLIP_RANGE, 1 + CLIP_RANGE)
            policy_loss = -torch.min(ratio * advantage, clipped * advantage).mean()
            value_loss = (value - returns).square().mean()
            entropy = -(logits.softmax(1) * log_probs).sum(1).mean()
            optimiser.zero_grad()
            (policy_loss + VF_COEF * value_loss - ENT_COEF * entropy).backward()
            nn.utils.clip_grad_norm_(network.parameters(), MAX_GRAD_NORM)
            optimiser.step()


def learner(make_envs, steps, seed):
    """Yields its policy before the first update, and after each."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)  # the network is so small that more threads only wait for each other
    envs = ShapedReward(make_envs(num_envs=NUM_ENVS, autoreset_mode="SameStep", **RULES))
    observation, _ = envs.reset(seed=2**62 + seed * NUM_ENVS)  # no evaluation uses these seeds
    rows, context, _ = tensors(observation)
    network = Network(rows.shape[-1], context.shape[-1])
    optimiser = torch.optim.Adam(network.parameters(), eps=1e-5)

    def policy(observation):
        with torch.no_grad():
            return int(network(*(part[None] for part in tensors(observation)))[0].argmax())

    policy.rules = RULES
    yield policy
    updates = steps // (NUM_STEPS * NUM_ENVS)
    for done in range(updates):
        optimiser.param_groups[0]["lr"] = LEARNING_RATE * (1 - done / updates)
        observation, batch = collect(network, envs, observation)
        update(network, optimiser, batch)
        yield policy


if __name__ == "__main__":
    steps = int(float(sys.argv[1])) if len(sys.argv) > 1 else 800_000
    *_, trained = learner(partial(gym.make_vec, "RMFS-v0"), steps, seed=0)
    print(rmfs_gym.benchmark({"mine": trained}, "paper" if steps >= 100_000 else "tiny"))
