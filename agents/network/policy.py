"""The row-scoring network as a policy class for MaskablePPO."""

import warnings
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.distributions import MaskableCategoricalDistribution
from sb3_contrib.common.maskable.policies import MaskableMultiInputActorCriticPolicy
from stable_baselines3.common.utils import obs_as_tensor
from torch import Tensor, nn

from rmfs_gym.agents.network.acting import act, can_act
from rmfs_gym.agents.network.head import EXTRAS, FIRST_ROW_SLOPE, RowHead, context_and_fleet
from rmfs_gym.env.observation.decision import STORAGE, kinds_of
from rmfs_gym.env.observation.features import TaskExtra
from rmfs_gym.errors import InputError

NEEDED = (*EXTRAS, "action_mask")
MASKED = -1e8  # the logit of an illegal action, as in sb3-contrib
# Stable-Baselines3's options for its own layers, none of which this network has.
UNUSED = ("net_arch", "activation_fn", "features_extractor_class", "features_extractor_kwargs")


class RowScoringPolicy(MaskableMultiInputActorCriticPolicy):
    """Scores each row with shared weights and pooled context, so no weight depends on a size.

    Use it as `MaskablePPO(RowScoringPolicy, env, rollout_buffer_class=RowBuffer)`, with
    `policy_kwargs={"width": 16}` for the units in each hidden layer. `predict` takes observations
    of any size of warehouse. It reads the extras where the env has them, and no entities.
    """

    _bootstraps: Any = None

    def __init__(self, observation_space: Any, *args: Any, width: int = 16, **kwargs: Any) -> None:
        _require(observation_space.keys() if isinstance(observation_space, spaces.Dict) else ())
        if unused := [name for name in UNUSED if kwargs.get(name) not in (None, nn.ReLU)]:
            warnings.warn(
                f"RowScoringPolicy ignores {' and '.join(unused)}: it has two hidden layers with "
                "ReLU, whose units policy_kwargs={'width': 32} sets",
                stacklevel=2,
            )
        self.width = width
        self._has_extras = EXTRAS["tasks"] in observation_space.spaces
        read = [*EXTRAS, *(EXTRAS.values() if self._has_extras else ())]
        self._columns = {key: observation_space[key].shape[-1] for key in read}
        super().__init__(observation_space, *args, **kwargs)

    def _build(self, lr_schedule: Any) -> None:
        rows, fleet, context = (
            self._columns[name] + self._columns.get(extra, 0) for name, extra in EXTRAS.items()
        )
        kinds = range(STORAGE + 1 if self._has_extras else STORAGE)
        self.heads: Any = nn.ModuleList(RowHead(self.width, rows, context, fleet) for _ in kinds)
        options = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        is_plain = self.optimizer_class is torch.optim.Adam and options.keys() <= {"lr", "eps"}
        if is_plain and torch.__version__ >= "2.4":  # torch compares versions, not text
            options["fused"] = True
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        stock = super()._get_constructor_parameters()
        return {name: stock[name] for name in stock if name not in UNUSED} | {"width": self.width}

    def obs_to_tensor(self, observation: Any) -> tuple[Any, bool]:
        """As the stock method, but for any number of rows and robots."""
        _require(observation if isinstance(observation, Mapping) else ())
        is_batch = np.ndim(observation["context"]) > 1
        batch = {key: np.array(part if is_batch else [part]) for key, part in observation.items()}
        return obs_as_tensor(batch, self.device), is_batch

    def forward(self, obs: Any, deterministic: bool = False, action_masks: Any = None) -> Any:
        logits, values = self._logits_and_values(obs, action_masks)
        actions = _choose(logits, deterministic)
        # `RowBuffer` gets these values, and with them those that MaskablePPO asks for meanwhile,
        # to bootstrap truncated episodes.
        values.bootstraps = self._bootstraps = deque(maxlen=values.shape[0])
        return actions, values, logits.log_softmax(1).gather(1, actions[:, None])[:, 0]

    def _predict(self, obs: Any, deterministic: bool = False, action_masks: Any = None) -> Tensor:  # type: ignore[override]
        return _choose(self._logits_and_values(obs, action_masks)[0], deterministic)

    def evaluate_actions(self, obs: Any, actions: Tensor, action_masks: Any = None) -> Any:
        # A distribution object would normalise and validate the logits three times over.
        logits, values = self._logits_and_values(obs, action_masks)
        log_probs = logits.log_softmax(1)
        entropy = -(logits.softmax(1) * log_probs).sum(1)
        return values, log_probs.gather(1, actions.long().reshape(-1, 1))[:, 0], entropy

    def get_distribution(self, obs: Any, action_masks: Any = None) -> Any:
        logits = self._logits_and_values(obs, action_masks)[0]
        return MaskableCategoricalDistribution(logits.shape[1]).proba_distribution(logits)

    def predict_values(self, obs: Any) -> Tensor:
        values = self._logits_and_values(obs, None)[1]
        if len(values) == 1 and self._bootstraps is not None:
            self._bootstraps.append(values.item())
        return values

    def _logits_and_values(self, obs: Any, action_masks: Any) -> tuple[Tensor, Tensor]:
        self._check_shapes(obs)
        if can_act(self.heads[0], obs):
            logits, values = act(self.heads, obs, self._has_extras)
        else:
            logits, values = self._by_torch(obs)
        mask = obs["action_mask"]
        allowed = mask.to(torch.bool, copy=True)
        if action_masks is not None:
            allowed &= torch.as_tensor(action_masks, device=mask.device).bool().reshape(mask.shape)
        if "task_extras" in obs and not self._has_extras:
            # To a network that never saw the extras, a charger would look like a task.
            allowed[:, :-1] &= obs["task_extras"][..., TaskExtra.CHARGE] <= 0
        return logits.where(allowed, MASKED), values

    def _by_torch(self, obs: Any) -> tuple[Tensor, Tensor]:
        """The tables of tasks may be whole, or hold the legal rows alone, as `RowBuffer`'s do."""
        kinds, mask = kinds_of(obs), obs["action_mask"]
        owners, actions = mask[:, :-1].nonzero(as_tuple=True)
        tables = [obs[key] for key in self._columns if key.startswith("task")]
        tables = [table if table.ndim == 2 else table[owners, actions] for table in tables]
        rows = (torch.hstack(tables) if self._has_extras else tables[0]).float()
        if len(rows) != len(owners):
            raise InputError("'tasks' must have a row for each action but the last")
        context, fleet = (x.float() for x in context_and_fleet(obs, self._has_extras, torch.hstack))
        logits, values = rows.new_zeros(mask.shape), rows.new_zeros(len(mask), 1)
        present = set(kinds.tolist())
        for kind in present:
            is_own = kinds == kind
            if kind >= len(self.heads):
                logits[is_own] = FIRST_ROW_SLOPE * torch.arange(mask.shape[1]).to(logits)
                continue
            chosen = is_own.nonzero()[:, 0]
            own = is_own[owners].nonzero()[:, 0] if len(present) > 1 else slice(None)
            renumbered = (is_own.cumsum(0) - 1).index_select(0, owners[own])
            outputs = self.heads[kind](rows[own], renumbered, context[chosen], fleet[chosen])
            logits[owners[own], actions[own]], logits[chosen, -1], values[chosen] = outputs
        return logits, values

    def _check_shapes(self, obs: Any) -> None:
        """Compiled code checks no bounds."""
        count, actions = obs["action_mask"].shape
        for key, columns in self._columns.items():
            if key not in obs:
                raise InputError(
                    f"this model reads {key!r}, which this env does not give: use the keywords "
                    "that it was trained with, at any size"
                )
            *axes, last = shape = tuple(obs[key].shape)
            if key.startswith("task"):
                fits = axes == [count, actions - 1] or len(axes) == obs["tasks"].ndim - 1 == 1
            else:
                fits = axes[:1] == [count] and len(axes) == 1 + key.startswith("robot")
            if last != columns or not fits:
                raise InputError(
                    f"{key!r} of shape {shape} does not go with this model's {columns} columns "
                    f"and an action_mask of shape {(count, actions)}"
                )


def _require(keys: Any) -> None:
    if not set(NEEDED) <= set(keys):
        raise InputError(
            f"RowScoringPolicy takes the env's own observation: a dict with {', '.join(NEEDED)}"
        )


def _choose(logits: Tensor, deterministic: bool) -> Tensor:
    """One uniform number for each decision, where `torch.multinomial` takes one for each action."""
    if deterministic:
        return logits.argmax(1)
    sums = logits.detach().softmax(1).cpu().cumsum(1, dtype=torch.float64)
    drawn = torch.rand(len(sums), 1, dtype=torch.float64) * sums[:, -1:]
    return torch.searchsorted(sums, drawn, right=True)[:, 0].to(logits.device)
