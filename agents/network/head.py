"""The actor and the critic for one kind of decision, in torch."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from rmfs_gym.agents.network.weights import Head, Operation, Scaling, forward, head_shapes
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.env.observation.features import RobotFeature

CRITIC_WIDTH = 64
# Waiting looks free at first, since it drives no metre, so it starts out unlikely.
FIRST_WAIT_SCORE = -3.0
# Features lie between 0 and 1, and mostly near the lower end.
DEFAULT_MEAN, DEFAULT_GAIN = 0.25, 5.0
# Each table that the network reads, and the key of the columns that some envs add to it.
EXTRAS = {"tasks": "task_extras", "robots": "robot_extras", "context": "context_extras"}
# A kind of decision without a head gets logits so steep that its first legal row is certain.
FIRST_ROW_SLOPE = -100.0


class Layer(NamedTuple):
    weight: Array
    bias: Array


class RowHead(nn.Module):
    """Saved models hold these tensors by name, and their optimiser's state in this order."""

    def __init__(self, width: int, rows: int, context: int, fleet: int) -> None:
        """The last three are counts of features."""
        super().__init__()
        self.weights = nn.ParameterDict()
        for name, shape in head_shapes(width, rows, context).items():
            deviation = shape[0] ** -0.5 if len(shape) == 2 else 0.01
            self.weights[name] = nn.Parameter(deviation * torch.randn(shape))
        nn.init.constant_(self.weights["wait_bias"], FIRST_WAIT_SCORE)
        for name, size in (("row", rows), ("context", context)):
            self.register_buffer(f"{name}_mean", torch.full((size,), DEFAULT_MEAN))
            self.register_buffer(f"{name}_gain", torch.full((size,), DEFAULT_GAIN))
        self.critic_rows = nn.Sequential(nn.Linear(rows, width), nn.ReLU(inplace=True))
        self.critic = nn.Sequential(
            nn.Linear(width + context + fleet, CRITIC_WIDTH), nn.ReLU(), nn.Linear(CRITIC_WIDTH, 1)
        )

    def forward(self, rows: Tensor, owners: Tensor, context: Tensor, fleet: Tensor) -> Any:
        """The rows' scores, and each decision's score of waiting and value.

        `rows` are the legal rows of all decisions, and `owners` says which decision each is of.
        """
        counts = torch.bincount(owners, minlength=len(context)).clamp(min=1)[:, None]

        def spread(values: Tensor) -> Tensor:
            return values.index_select(0, owners)

        def mean(values: Tensor) -> Tensor:
            sums = values.new_zeros(len(context), values.shape[1]).index_add_(0, owners, values)
            return sums / counts

        rows = (rows - self.row_mean).mul_(self.row_gain)
        context = (context - self.context_mean) * self.context_gain
        scores, waits, *_ = forward(self.weights, rows, context, spread, mean, torch.relu_)
        summary = torch.cat([mean(self.critic_rows(rows)), context, fleet], 1)
        return scores, waits, self.critic(summary)

    def scaling(self) -> Scaling:
        return Scaling(*(getattr(self, name).numpy(force=True) for name in Scaling._fields))

    def scale_by(self, scaling: Scaling) -> None:
        for name, values in scaling._asdict().items():
            getattr(self, name).copy_(torch.as_tensor(values))

    def actor_weights(self) -> Head:
        return {name: weights.numpy(force=True) for name, weights in self.weights.items()}

    def critic_layers(self) -> list[Layer]:
        (first, _), (inner, _, last) = self.critic_rows, self.critic
        return [
            Layer(each.weight.numpy(force=True), each.bias.numpy(force=True))
            for each in (first, inner, last)
        ]

    def export(self) -> Head:
        """The actor's weights, for raw features."""
        return self.scaling().fold_into(self.actor_weights())


def context_and_fleet(obs: Mapping[str, Any], extras: bool, hstack: Operation) -> tuple[Any, Any]:
    """In torch or NumPy. The fleet is the mean over the robots."""
    context, robots = obs["context"], obs["robots"].sum(1)
    if extras:
        context = hstack([context, obs["context_extras"]])
        robots = hstack([robots, obs["robot_extras"].sum(1)])
    return context, robots / robots[:, RobotFeature.PRESENT, None].clip(min=1)
