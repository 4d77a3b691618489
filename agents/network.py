"""The row-scoring network as a policy class for MaskablePPO. `packed.head` has its equations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.distributions import (
    MaskableCategoricalDistribution,
    MaskableDistribution,
)
from sb3_contrib.common.maskable.policies import MaskableMultiInputActorCriticPolicy
from stable_baselines3.common.utils import obs_as_tensor
from torch import Tensor, nn

from rmfs_gym.agents.packed.acting import act, can_act, first_row_logits
from rmfs_gym.agents.packed.decisions import EXTRAS, STORAGE, Decisions, kinds_of
from rmfs_gym.agents.packed.head import RowHead
from rmfs_gym.agents.packed.kernels import MASKED
from rmfs_gym.env.observation.features import TaskExtra
from rmfs_gym.errors import InputError

NEEDED = (*EXTRAS, "action_mask")


class RowScoringPolicy(MaskableMultiInputActorCriticPolicy):
    """Scores each row with shared weights and pooled context, so no weight depends on a size.

    Use it as `MaskablePPO(RowScoringPolicy, env, rollout_buffer_class=RowBuffer)`, with
    `policy_kwargs={"width": 16}` for the units in each hidden layer. `predict` takes observations
    of any size of warehouse. It reads the extras where the env has them, and no entities.
    """

    def __init__(self, observation_space: Any, *args: Any, width: int = 16, **kwargs: Any) -> None:
        _require(observation_space.keys() if isinstance(observation_space, spaces.Dict) else ())
        self.width = width
        self._has_extras = EXTRAS["tasks"] in observation_space.spaces
        read = [*EXTRAS, *(EXTRAS.values() if self._has_extras else ())]
        self._columns = {key: observation_space[key].shape[-1] for key in read}
        super().__init__(observation_space, *args, **kwargs)

    def _build(self, lr_schedule: Any) -> None:
        rows, fleet, context = (
            self._columns[name] + self._columns.get(extra, 0) for name, extra in EXTRAS.items()
        )
        # Storage decisions come with the extras.
        kinds = range(STORAGE + self._has_extras)
        self.heads: Any = nn.ModuleList(RowHead(self.width, rows, context, fleet) for _ in kinds)
        options = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        is_plain = self.optimizer_class is torch.optim.Adam and options.keys() <= {"lr", "eps"}
        if is_plain and torch.__version__ >= "2.4":  # torch compares versions, not text
            options["fused"] = True
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"width": self.width}

    def obs_to_tensor(self, observation: Any) -> tuple[Any, bool]:
        """As the stock method, but for any number of rows and robots."""
        _require(observation if isinstance(observation, Mapping) else ())
        is_batch = np.ndim(observation["context"]) > 1
        batch = {key: np.array(part if is_batch else [part]) for key, part in observation.items()}
        return obs_as_tensor(batch, self.device), is_batch

    def forward(
        self, obs: Any, deterministic: bool = False, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        if can_act(self.heads[0]):
            decisions, allowed = self._decisions(obs), self._allowed(obs, action_masks)
            return act(self.heads, decisions, kinds_of(obs), allowed, not deterministic)
        logits, values = self._decide(obs, action_masks)
        distribution = _distribution(logits)
        actions = distribution.get_actions(deterministic=deterministic)
        return actions, values, distribution.log_prob(actions)

    def _predict(  # type: ignore[override]
        self, observation: Any, deterministic: bool = False, action_masks: Any = None
    ) -> Tensor:
        return self.forward(observation, deterministic, action_masks)[0]

    def evaluate_actions(
        self, obs: Any, actions: Tensor, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor | None]:
        # A distribution object would normalise and validate the logits three times over.
        logits, values = self._decide(obs, action_masks)
        log_probs = logits.log_softmax(1)
        entropy = -(logits.softmax(1) * log_probs).sum(1)
        return values, log_probs.gather(1, actions.long().reshape(-1, 1))[:, 0], entropy

    def get_distribution(self, obs: Any, action_masks: Any = None) -> MaskableDistribution:
        return _distribution(self._decide(obs, action_masks)[0])

    def predict_values(self, obs: Any) -> Tensor:
        return self.forward(obs, deterministic=True)[1]

    def _decide(self, obs: Any, action_masks: Any) -> tuple[Tensor, Tensor]:
        """Masked logits and values, by torch."""
        decisions, kinds = self._decisions(obs), kinds_of(obs)
        logits = decisions.rows.new_zeros(obs["action_mask"].shape)
        values = logits.new_zeros(len(logits), 1)
        present = set(kinds.tolist())
        for kind in present:
            chosen = kinds == kind
            if kind >= len(self.heads):
                logits[chosen] = first_row_logits(logits.shape[1]).to(logits)
                continue
            part = decisions.only(chosen) if len(present) > 1 else decisions
            places = chosen.nonzero()[:, 0]
            scores, waits, values[places] = self.heads[kind](part)
            logits[places[part.owners], part.actions] = scores
            logits[places, -1] = waits
        return logits.where(self._allowed(obs, action_masks), MASKED), values

    def _allowed(self, obs: Any, action_masks: Any) -> Tensor:
        allowed = obs["action_mask"].to(torch.bool, copy=True)
        if action_masks is not None:
            given = torch.as_tensor(action_masks, device=allowed.device)
            allowed &= given.bool().reshape(allowed.shape)
        if "task_extras" in obs and not self._has_extras:
            # To a network that never saw the extras, a charger would look like a task.
            allowed[:, :-1] &= obs["task_extras"][..., TaskExtra.CHARGE] <= 0
        return allowed

    def _decisions(self, obs: Any) -> Decisions:
        """Compiled code checks no bounds, so the shapes are checked here."""
        count, actions = obs["action_mask"].shape
        for key, columns in self._columns.items():
            if key not in obs:
                raise InputError(
                    f"this model reads {key!r}, which this env does not give: use the keywords "
                    "that it was trained with, at any size"
                )
            *axes, last = shape = tuple(obs[key].shape)
            if key.startswith("task"):
                fits = len(axes) == 1 or axes == [count, actions - 1]
            else:
                fits = axes[:1] == [count] and len(axes) == 1 + key.startswith("robot")
            if last != columns or not fits:
                raise InputError(
                    f"{key!r} of shape {shape} does not go with this model's {columns} columns "
                    f"and an action_mask of shape {(count, actions)}"
                )
        decisions = Decisions.of(obs, self._has_extras)
        if len(decisions.rows) != len(decisions.owners):
            raise InputError("'tasks' must have a row for each action but the last")
        return decisions


def _require(keys: Any) -> None:
    if not set(NEEDED) <= set(keys):
        raise InputError(
            f"RowScoringPolicy takes the env's own observation: a dict with {', '.join(NEEDED)}"
        )


def _distribution(logits: Tensor) -> MaskableDistribution:
    return MaskableCategoricalDistribution(logits.shape[1]).proba_distribution(logits)
