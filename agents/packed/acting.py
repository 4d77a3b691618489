"""Acting without torch, whose overhead on a small batch is many times the arithmetic."""

import math
from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import torch
from torch import Tensor

from rmfs_gym.agents.packed.decisions import Decisions
from rmfs_gym.agents.packed.head import CRITIC_WIDTH, RowHead
from rmfs_gym.agents.packed.kernels import CompiledHead, draw, score
from rmfs_gym.compiled.dense import LANES
from rmfs_gym.errors import InputError


def can_act(head: RowHead) -> bool:
    """Whether nothing needs torch itself: a gradient, a trace, a GPU or another precision."""
    is_recorded = torch.is_grad_enabled() or torch.jit.is_tracing() or torch.compiler.is_compiling()
    return not is_recorded and head.row_mean.is_cpu and head.row_mean.dtype == torch.float32


def act(
    heads: Sequence[RowHead], decisions: Decisions, kinds: Tensor, allowed: Tensor, sample: bool
) -> tuple[Tensor, Tensor, Tensor]:
    """Actions, values and log probabilities. A kind without a head takes its first legal row."""
    count, width = allowed.shape
    logits = np.zeros((count, width), np.float32)
    values = np.zeros((count, 1), np.float32)
    arrays: Any = tuple(np.ascontiguousarray(part.numpy()) for part in decisions)
    for kind in set(kinds.tolist()):
        chosen = kinds.numpy() == kind
        if kind < len(heads):
            score(_compiled(heads[kind], width), arrays, chosen, logits, values)
        else:
            logits[chosen] = first_row_logits(width).numpy()
    actions, log_probs = np.empty(count, np.int64), np.empty(count, np.float32)
    luck = torch.rand(count * sample, dtype=torch.float64).numpy()
    draw(logits, np.ascontiguousarray(allowed.numpy()), luck, actions, log_probs)
    if not math.isfinite(logits.sum()):
        raise InputError("the scores are not finite: look for NaN in the weights or observation")
    return torch.from_numpy(actions), torch.from_numpy(values), torch.from_numpy(log_probs)


def first_row_logits(actions: int) -> Tensor:
    """So steep that the first legal action is certain."""
    return -100.0 * torch.arange(actions, dtype=torch.float32)


class _Mirror:
    """A head's compiled twin, with NumPy views of the memory that the optimiser updates."""

    def __init__(self, head: RowHead, rows: int) -> None:
        first, inner, last = head.critic_rows[0], head.critic[0], head.critic[2]
        tensors = {**dict(head.named_buffers()), **head.weights}
        tensors |= {"critic_row_weights": first.weight, "critic_row_bias": first.bias}
        tensors |= {"critic_weights": inner.weight, "critic_bias": inner.bias}
        tensors |= {"value_weights": last.weight, "value_bias": last.bias}
        self._tensors = list(tensors.values())
        self._addresses = [tensor.data_ptr() for tensor in self._tensors]
        views = {name: tensor.detach().numpy() for name, tensor in tensors.items()}
        for name in ("critic_row_weights", "critic_weights"):
            views[name] = views[name].T

        width = LANES * math.ceil(first.out_features / LANES)
        shapes = {name: view.shape for name, view in views.items()}
        shapes |= dict.fromkeys(("mix_weights", "pool_weights"), (width, width))
        for name in ("row_weights", "context_weights", "critic_row_weights"):
            shapes[name] = (len(views[name]), width)
        for name in ("bias", "mix_bias", "score_weights", "wait_weights", "critic_row_bias"):
            shapes[name] = (width,)
        self.compiled = CompiledHead(
            **shapes,
            **dict.fromkeys(("pooled", "total", "units"), width),
            row=first.in_features,
            hidden=(rows, width),
            summary=inner.in_features,
            critic_units=CRITIC_WIDTH,
        )
        self._copies = [
            (getattr(self.compiled, name)[tuple(map(slice, view.shape))], view)
            for name, view in views.items()
        ]

    def fits(self, rows: int) -> bool:
        addresses = [tensor.data_ptr() for tensor in self._tensors]
        return rows <= len(self.compiled.hidden) and addresses == self._addresses

    def refresh(self) -> None:
        for target, source in self._copies:
            target[...] = source


# Kept outside the heads, so that no copy or pickle of a model takes a mirror along.
_MIRRORS: WeakKeyDictionary[RowHead, _Mirror] = WeakKeyDictionary()


def _compiled(head: RowHead, rows: int) -> CompiledHead:
    mirror = _MIRRORS.get(head)
    if mirror is None or not mirror.fits(rows):
        mirror = _MIRRORS[head] = _Mirror(head, rows)
    mirror.refresh()
    return mirror.compiled
