"""The row-scoring network as a policy class for MaskablePPO. `scorer` gives its equations."""

from typing import Any

import torch
from sb3_contrib.common.maskable.distributions import MaskableDistribution
from sb3_contrib.common.maskable.policies import MaskableMultiInputActorCriticPolicy
from torch import Tensor, nn

from rmfs_gym.agents.scorer import HEAD_NAMES, Head, Scaling, head_shapes
from rmfs_gym.env.observation.features import ContextFeature, RobotFeature, TaskFeature

CRITIC_WIDTH = 64
# Waiting looks free at first, since it drives no metre, so it starts out unlikely.
FIRST_WAIT_SCORE = -3.0
# Features lie between 0 and 1, and mostly near the lower end.
DEFAULT_MEAN, DEFAULT_GAIN = 0.25, 5.0


class RowHead(nn.Module):
    """Scores and values for one kind of decision. Only legal rows are computed."""

    row_mean: Tensor
    row_gain: Tensor
    context_mean: Tensor
    context_gain: Tensor

    def __init__(self, width: int) -> None:
        super().__init__()
        self.weights = nn.ParameterDict()
        for name, shape in head_shapes(width).items():
            deviation = shape[0] ** -0.5 if len(shape) == 2 else 0.01
            self.weights[name] = nn.Parameter(deviation * torch.randn(shape))
        nn.init.constant_(self.weights["wait_bias"], FIRST_WAIT_SCORE)
        for name, size in (("row", len(TaskFeature)), ("context", len(ContextFeature))):
            self.register_buffer(f"{name}_mean", torch.full((size,), DEFAULT_MEAN))
            self.register_buffer(f"{name}_gain", torch.full((size,), DEFAULT_GAIN))
        self.critic_rows = nn.Sequential(nn.Linear(len(TaskFeature), width), nn.ReLU())
        self.critic = nn.Sequential(
            nn.Linear(width + len(ContextFeature) + len(RobotFeature), CRITIC_WIDTH),
            nn.ReLU(),
            nn.Linear(CRITIC_WIDTH, 1),
        )

    def forward(self, observation: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        weights, mask = self.weights, observation["action_mask"]
        owner, place = mask[:, :-1].nonzero(as_tuple=True)
        rows = (observation["tasks"][owner, place].float() - self.row_mean) * self.row_gain
        context = (observation["context"].float() - self.context_mean) * self.context_gain
        counts = torch.bincount(owner, minlength=len(mask)).clamp(min=1)[:, None]

        def mean(values: Tensor) -> Tensor:
            return values.new_zeros(len(mask), values.shape[1]).index_add(0, owner, values) / counts

        shared = context @ weights["context_weights"] + weights["bias"]
        hidden = (rows @ weights["row_weights"] + shared.index_select(0, owner)).relu()
        pooled = mean(hidden) @ weights["pool_weights"] + weights["mix_bias"]
        mixed = (hidden @ weights["mix_weights"] + pooled.index_select(0, owner)).relu()
        logits = rows.new_zeros(mask.shape)
        logits[owner, place] = mixed @ weights["score_weights"] + rows @ weights["direct_weights"]
        logits[:, -1] = pooled.relu() @ weights["wait_weights"] + weights["wait_bias"]

        robots = observation["robots"].float()
        fleet = robots.sum(1) / robots[:, :, RobotFeature.PRESENT].sum(1, keepdim=True).clamp(min=1)
        return logits, self.critic(torch.cat([mean(self.critic_rows(rows)), context, fleet], 1))

    def scale_by(self, scaling: Scaling) -> None:
        for name, values in scaling._asdict().items():
            getattr(self, name).copy_(torch.as_tensor(values))

    def export(self) -> Head:
        scaling = Scaling(*(getattr(self, name).cpu().numpy() for name in Scaling._fields))
        return scaling.fold_into({k: w.detach().cpu().numpy() for k, w in self.weights.items()})


class RowScoringPolicy(MaskableMultiInputActorCriticPolicy):
    """Scores each row with shared weights and pooled context, so no weight depends on a size.

    Use it as `MaskablePPO(RowScoringPolicy, env, policy_kwargs={"width": 16})`.
    """

    def __init__(self, *args: Any, width: int = 16, **kwargs: Any) -> None:
        self.width = width
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Any) -> None:
        self.heads: Any = nn.ModuleList(RowHead(self.width) for _ in HEAD_NAMES)
        options = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"width": self.width}

    def _decide(self, obs: Any, action_masks: Any) -> tuple[MaskableDistribution, Tensor]:
        is_order = obs["context"][:, ContextFeature.ORDER_DECISION] > 0
        if is_order.any():
            logits = obs["context"].new_zeros(obs["action_mask"].shape)
            values = obs["context"].new_zeros(len(is_order), 1)
            for head, chosen in zip(self.heads, (~is_order, is_order), strict=True):
                logits[chosen], values[chosen] = head({k: part[chosen] for k, part in obs.items()})
        else:
            logits, values = self.heads[0](obs)
        distribution = self.action_dist.proba_distribution(logits)
        distribution.apply_masking(obs["action_mask"] if action_masks is None else action_masks)
        return distribution, values

    def forward(
        self, obs: Any, deterministic: bool = False, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        distribution, values = self._decide(obs, action_masks)
        actions = distribution.get_actions(deterministic=deterministic)
        return actions, values, distribution.log_prob(actions)

    def evaluate_actions(
        self, obs: Any, actions: Tensor, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor | None]:
        distribution, values = self._decide(obs, action_masks)
        return values, distribution.log_prob(actions), distribution.entropy()

    def get_distribution(self, obs: Any, action_masks: Any = None) -> MaskableDistribution:
        return self._decide(obs, action_masks)[0]

    def predict_values(self, obs: Any) -> Tensor:
        return self._decide(obs, None)[1]
