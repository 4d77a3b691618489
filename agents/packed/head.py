"""The weights for one kind of decision, and their equations in torch.

For each legal row, with the row and the context scaled as (feature - mean) * gain:

    hidden = relu(row @ row_weights + context @ context_weights + bias)
    pooled = mean(hidden) @ pool_weights + mix_bias
    score  = relu(hidden @ mix_weights + pooled) @ score_weights + row @ direct_weights
    wait   = relu(pooled) @ wait_weights + wait_bias
    value  = critic(mean(critic_rows(row)), context, fleet)
"""

import torch
from torch import Tensor, nn

from rmfs_gym.agents.packed.decisions import Decisions
from rmfs_gym.agents.scorer import Head, Scaling, head_shapes

CRITIC_WIDTH = 64
# Waiting looks free at first, since it drives no metre, so it starts out unlikely.
FIRST_WAIT_SCORE = -3.0
# Features lie between 0 and 1, and mostly near the lower end.
DEFAULT_MEAN, DEFAULT_GAIN = 0.25, 5.0


class RowHead(nn.Module):
    """Saved models hold these tensors by name, and their optimiser's state in this order."""

    row_mean: Tensor
    row_gain: Tensor
    context_mean: Tensor
    context_gain: Tensor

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
        self.critic_rows = nn.Sequential(nn.Linear(rows, width), nn.ReLU())
        self.critic = nn.Sequential(
            nn.Linear(width + context + fleet, CRITIC_WIDTH), nn.ReLU(), nn.Linear(CRITIC_WIDTH, 1)
        )

    def forward(self, decisions: Decisions) -> tuple[Tensor, Tensor, Tensor]:
        """The score of each row, and each decision's score of waiting and value."""
        weights, owners, count = self.weights, decisions.owners, len(decisions.context)
        rows = (decisions.rows - self.row_mean).mul_(self.row_gain)
        context = (decisions.context - self.context_mean) * self.context_gain
        counts = torch.bincount(owners, minlength=count).clamp(min=1)[:, None]

        def mean(values: Tensor) -> Tensor:
            return values.new_zeros(count, values.shape[1]).index_add_(0, owners, values) / counts

        shared = torch.addmm(weights["bias"], context, weights["context_weights"])
        hidden = shared.index_select(0, owners).addmm_(rows, weights["row_weights"]).relu_()
        pooled = torch.addmm(weights["mix_bias"], mean(hidden), weights["pool_weights"])
        mixed = pooled.index_select(0, owners).addmm_(hidden, weights["mix_weights"]).relu_()
        scores = mixed @ weights["score_weights"] + rows @ weights["direct_weights"]
        waits = pooled.relu() @ weights["wait_weights"] + weights["wait_bias"]
        summary = torch.cat([mean(self.critic_rows(rows)), context, decisions.fleet], 1)
        return scores, waits, self.critic(summary)

    def scale_by(self, scaling: Scaling) -> None:
        for name, values in scaling._asdict().items():
            getattr(self, name).copy_(torch.as_tensor(values))

    def export(self) -> Head:
        scaling = Scaling(*(getattr(self, name).cpu().numpy() for name in Scaling._fields))
        return scaling.fold_into({k: w.detach().cpu().numpy() for k, w in self.weights.items()})
