"""The equations of `RowHead` compiled, and the draw of an action from its scores."""

import math

import numpy as np

from rmfs_gym.compiled.bundle import Array, Bundle, field
from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.compiled.dense import affine

# The score of an illegal action, as in sb3-contrib.
MASKED = -1e8


class CompiledHead(Bundle):
    """A `RowHead`'s tensors, with each layer padded by zeros to whole vector lanes."""

    row_mean: Array = field(np.float32)
    row_gain: Array = field(np.float32)
    context_mean: Array = field(np.float32)
    context_gain: Array = field(np.float32)
    row_weights: Array = field(np.float32, 2)
    context_weights: Array = field(np.float32, 2)
    bias: Array = field(np.float32)
    mix_weights: Array = field(np.float32, 2)
    pool_weights: Array = field(np.float32, 2)
    mix_bias: Array = field(np.float32)
    score_weights: Array = field(np.float32)
    direct_weights: Array = field(np.float32)
    wait_weights: Array = field(np.float32)
    wait_bias: Array = field(np.float32)
    critic_row_weights: Array = field(np.float32, 2)
    critic_row_bias: Array = field(np.float32)
    critic_weights: Array = field(np.float32, 2)
    critic_bias: Array = field(np.float32)
    value_weights: Array = field(np.float32, 2)
    value_bias: Array = field(np.float32)
    row: Array = field(np.float32, 1, "scratch")  # scaled
    hidden: Array = field(np.float32, 2, "scratch")  # (rows of the table, width)
    pooled: Array = field(np.float32, 1, "scratch")
    total: Array = field(np.float32, 1, "scratch")
    units: Array = field(np.float32, 1, "scratch")
    summary: Array = field(np.float32, 1, "scratch")  # the critic's input
    critic_units: Array = field(np.float32, 1, "scratch")


@entry
def score(
    head: CompiledHead,
    decisions: tuple[Array, Array, Array, Array, Array],
    chosen: Array,
    logits: Array,
    values: Array,
) -> None:
    """Fill in the logits and the values of the chosen decisions."""
    rows, owners, actions, context, fleet = decisions
    end = 0
    for index in range(len(context)):
        start = end
        while end < len(owners) and owners[end] == index:
            end += 1
        if chosen[index]:
            values[index, 0] = _score_one(
                head,
                rows[start:end],
                actions[start:end],
                context[index],
                fleet[index],
                logits[index],
            )


@kernel
def _score_one(
    head: CompiledHead, rows: Array, actions: Array, context: Array, fleet: Array, logits: Array
) -> float:
    """Returns the value."""
    first_of_fleet = len(head.summary) - len(fleet)
    first_of_context = first_of_fleet - len(context)
    scaled = head.summary[first_of_context:first_of_fleet]
    _scale(context, head.context_mean, head.context_gain, scaled)
    for column in range(len(fleet)):
        head.summary[first_of_fleet + column] = fleet[column]
    critic_mean = head.summary[:first_of_context]
    critic_mean[:], head.total[:] = 0, 0
    share = np.float32(1 / max(len(rows), 1))

    shared = head.pooled
    affine(scaled, head.context_weights, head.bias, shared)
    for place in range(len(rows)):
        _scale(rows[place], head.row_mean, head.row_gain, head.row)
        affine(head.row, head.row_weights, shared, head.hidden[place])
        affine(head.row, head.critic_row_weights, head.critic_row_bias, head.units)
        _rectify_and_add(head.hidden[place], share, head.total)
        _rectify_and_add(head.units, share, critic_mean)
        direct = np.float32(0)
        for column in range(len(head.row)):
            direct += head.row[column] * head.direct_weights[column]
        logits[actions[place]] = direct

    affine(head.total, head.pool_weights, head.mix_bias, head.pooled)
    for place in range(len(rows)):
        affine(head.hidden[place], head.mix_weights, head.pooled, head.units)
        logits[actions[place]] += _read_out(head.units, head.score_weights)
    logits[len(logits) - 1] = _read_out(head.pooled, head.wait_weights) + head.wait_bias[0]
    affine(head.summary, head.critic_weights, head.critic_bias, head.critic_units)
    return _read_out(head.critic_units, head.value_weights[0]) + head.value_bias[0]


@kernel
def _scale(features: Array, mean: Array, gain: Array, scaled: Array) -> None:
    for column in range(len(features)):
        scaled[column] = (features[column] - mean[column]) * gain[column]


@kernel
def _rectify_and_add(units: Array, share: np.float32, mean: Array) -> None:
    for unit in range(len(mean)):
        units[unit] = max(units[unit], np.float32(0))
        mean[unit] += share * units[unit]


@kernel
def _read_out(units: Array, weights: Array) -> float:
    """relu(units) @ weights."""
    total = np.float32(0)
    for unit in range(len(units)):
        total += max(units[unit], np.float32(0)) * weights[unit]
    return total  # type: ignore[return-value]


@entry
def draw(logits: Array, allowed: Array, luck: Array, actions: Array, log_probs: Array) -> None:
    """Sample from the softmax of each row of logits, by `luck` in [0, 1). No luck is the mode."""
    for index in range(len(logits)):
        scores, action = logits[index], 0
        for other in range(len(scores)):
            if not allowed[index, other]:
                scores[other] = MASKED
            if scores[other] > scores[action]:
                action = other
        highest, total = scores[action], 0.0
        for other in range(len(scores)):
            if allowed[index, other]:
                total += math.exp(scores[other] - highest)
        left = total * luck[index] if len(luck) else -1.0
        for other in range(len(scores)):
            if allowed[index, other] and left >= 0:
                action = other
                left -= math.exp(scores[other] - highest)
        actions[index] = action
        log_probs[index] = scores[action] - highest - math.log(max(total, 1.0))
