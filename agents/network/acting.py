"""Logits and values without a gradient, by the compiled forward pass.

Torch's overhead on a small batch is many times the arithmetic: with it, the default `train`
takes a sixth longer for each update.
"""

import math
import threading
from functools import lru_cache
from typing import Annotated, Any, TypeAlias

import numpy as np
import torch
from torch import Tensor

from rmfs_gym.agents.network.head import FIRST_ROW_SLOPE, RowHead, context_and_fleet
from rmfs_gym.agents.network.scorer import Scorer, best_action, write_mean
from rmfs_gym.agents.network.weights import PLAIN, WITH_EXTRAS
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import entry
from rmfs_gym.compiled.dense import layer
from rmfs_gym.env.observation.arrays import Masks, Table, Tables
from rmfs_gym.env.observation.decision import kinds_of
from rmfs_gym.errors import InputError

Observations: TypeAlias = tuple[Tables, Table, Tables, Table, Masks]
Indices: TypeAlias = Annotated[Array, np.int64, 1]


def can_act(head: RowHead, obs: Any) -> bool:
    """Whether nothing needs torch itself: a gradient, a trace, a GPU or another precision."""
    is_recorded = torch.is_grad_enabled() or torch.jit.is_tracing() or torch.compiler.is_compiling()
    is_plain = head.row_mean.is_cpu and head.row_mean.dtype == torch.float32
    return is_plain and not is_recorded and obs["tasks"].ndim == 3


def act(heads: Any, tensors: Any, extras: bool) -> tuple[Tensor, Tensor]:
    """The weights are read anew at each call, so that no change to them is missed."""
    obs = {key: part.numpy() for key, part in tensors.items()}
    kinds, masks = kinds_of(obs), np.ascontiguousarray(obs["action_mask"], np.int8)
    count, actions = masks.shape
    keys = ("tasks", "context", "task_extras", "context_extras")[: 4 if extras else 2]
    arrays = [np.ascontiguousarray(obs[key], np.float32) for key in keys]
    if not extras:
        arrays += [np.zeros((count, 0, 0), np.float32), np.zeros((count, 0), np.float32)]
    context, fleet = context_and_fleet(obs, extras, np.hstack)
    logits, values = np.zeros(masks.shape, np.float32), np.zeros((count, 1), np.float32)
    for kind in set(kinds.tolist()):
        chosen = (kinds == kind).nonzero()[0]
        if kind >= len(heads):
            logits[chosen] = FIRST_ROW_SLOPE * np.arange(actions)
            continue
        head = heads[kind]
        scaling, (first, inner, last) = head.scaling(), head.critic_layers()
        width = len(first.bias)
        scorer = _scorer(width, actions, extras, threading.get_ident())
        scorer.load_head(kind, scaling.fold_into(head.actor_weights()))
        critic = np.zeros((len(scaling.row_gain) + 1, scorer.hidden.shape[1]), np.float32)
        critic[:-1, :width] = (first.weight * scaling.row_gain).T
        critic[-1, :width] = first.bias - scaling.row_mean @ critic[:-1, :width]
        means = np.empty((len(chosen), width), np.float32)
        _score(scorer, chosen, (*arrays, masks), critic, logits, means)  # type: ignore[arg-type]
        scaled = (context[chosen] - scaling.context_mean) * scaling.context_gain
        summary = np.concatenate([means, scaled, fleet[chosen]], 1)
        hidden = np.maximum(summary @ inner.weight.T + inner.bias, 0)
        values[chosen] = hidden @ last.weight.T + last.bias
    if not math.isfinite(logits.sum() + values.sum()):
        raise InputError("the scores are not finite: look for NaN in the weights or observation")
    return torch.from_numpy(logits), torch.from_numpy(values)


@lru_cache(maxsize=16)
def _scorer(width: int, rows: int, extras: bool, thread: int) -> Scorer:
    scorer = Scorer.blank(width, rows, WITH_EXTRAS if extras else PLAIN)
    scorer.status.heads, scorer.status.charges = len(scorer.bias), True
    return scorer


@entry
def _score(
    scorer: Scorer, chosen: Indices, batch: Observations, critic: Table, logits: Table, means: Table
) -> None:
    """`critic` holds the weights of the critic's layer over the rows, and last its bias."""
    tasks, context, extras, context_extras, masks = batch
    for place in range(len(chosen)):
        env = chosen[place]
        best_action(scorer, tasks[env], context[env], masks[env], extras[env], context_extras[env])
        rows, bias = scorer.status.rows, len(critic) - 1
        for row in range(rows + (masks[env, tasks.shape[1]] != 0)):
            logits[env, scorer.actions[row]] = scorer.scores[row]
        layer(scorer.inputs, rows, critic[:bias], critic[bias], scorer.mixed)
        write_mean(scorer.mixed, rows, means[place])
