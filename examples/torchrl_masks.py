"""TorchRL's PPO with action masks, on the batched env. Usage: python FILE [STEPS]"""

import sys

import gymnasium as gym
import torch
from tensordict.nn import TensorDictModule
from torch import nn
from torchrl.envs import GymWrapper
from torchrl.modules import MaskedCategorical, ProbabilisticActor
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

import rmfs_gym
from rmfs_gym.agents import ShapedReward

ENVS, ROLLOUT, KEYWORDS = 16, 32, {"orders": 50, "allow_wait": False}


class RowScores(nn.Module):
    def __init__(self, columns):
        super().__init__()
        self.row = nn.Sequential(nn.Linear(columns, 32), nn.Tanh(), nn.Linear(32, 1))

    def forward(self, tasks, action_mask):
        rows = self.row(4 * tasks).squeeze(-1)
        return nn.functional.pad(rows, (0, 1)), action_mask.bool()  # the last logit is the wait's


torch.manual_seed(0)
# TorchRL takes a vector env only if it resets within the step.
batch = gym.make_vec("RMFS-v0", ENVS, autoreset_mode="SameStep", **KEYWORDS)
env = GymWrapper(ShapedReward(batch), categorical_action_encoding=True)
env.set_seed(1_000_000)
space = batch.single_observation_space

scores = RowScores(space["tasks"].shape[1])
actor = ProbabilisticActor(
    TensorDictModule(scores, ["tasks", "action_mask"], ["logits", "mask"]),
    in_keys=["logits", "mask"],
    distribution_class=MaskedCategorical,
    return_log_prob=True,
    default_interaction_type="random",
)
critic = TensorDictModule(nn.Linear(space["context"].shape[0], 1), ["context"], ["state_value"])
advantage = GAE(gamma=0.9, lmbda=0.8, value_network=critic, average_gae=True)
loss = ClipPPOLoss(actor, critic)
optimiser = torch.optim.Adam(loss.parameters(), 1e-2)

state, illegal = env.reset(), 0
for _ in range(0, int(sys.argv[1]) if len(sys.argv) > 1 else 50_000, ENVS * ROLLOUT):
    with torch.no_grad():
        data = env.rollout(
            ROLLOUT, actor, auto_reset=False, break_when_any_done=False, tensordict=state
        )
        state = env.maybe_reset(env.step_mdp(data[:, -1]))
        advantage(data)
    illegal += int((data["action_mask"].gather(-1, data["action"][..., None]) == 0).sum())
    for _ in range(3):
        losses = loss(data.reshape(-1))
        optimiser.zero_grad()
        (losses["loss_objective"] + losses["loss_critic"] + losses["loss_entropy"]).backward()
        optimiser.step()
print(f"illegal actions: {illegal}")


@torch.no_grad()
def trained(observation):
    logits, mask = scores(*(torch.as_tensor(observation[key]) for key in ("tasks", "action_mask")))
    return int(logits.masked_fill(~mask, -torch.inf).argmax())


print(rmfs_gym.compare({"regret": "regret", "torchrl": trained}, episodes=10, seed=100, **KEYWORDS))
