"""The gradients of the actor and the critic, written by hand so that neither needs torch.

A name such as `d_hidden` is the derivative of the objective by `hidden`.
"""

from functools import partial

import numpy as np
from scipy.sparse import csr_array

from rmfs_gym.agents.network.weights import Head, Shapes, forward
from rmfs_gym.agents.training.trajectories import MASKED, Trajectory
from rmfs_gym.compiled.bundle import Array

CLIP_RANGE = 0.2


def relu(values: Array) -> Array:
    return np.maximum(values, 0)


def actor_gradient(head: Head, batch: Trajectory, advantages: Array, ent_coef: float) -> Head:
    """Of PPO's clipped objective plus the entropy bonus, summed over a batch of scaled features."""
    steps, context, means, samples, rows = batch
    counts, spread = steps["rows"], partial(np.repeat, repeats=steps["rows"], axis=0)
    bounds, ones = np.append(0, counts.cumsum()).astype(np.int32), np.ones(len(rows), np.float32)
    total = csr_array((ones, np.arange(len(rows), dtype=np.int32), bounds))  # over each decision
    scores, waits, shared, hidden, pooled, mixed = forward(
        head, rows, context, spread, lambda _: means, relu
    )
    waits[~steps["can_wait"]] = MASKED

    highest = np.maximum(np.maximum.reduceat(scores, bounds[:-1]), waits)
    norm = highest + np.log(total @ np.exp(scores - spread(highest)) + np.exp(waits - highest))
    logs, wait_logs = scores - spread(norm), waits - norm
    # Below this, probabilities would be subnormal numbers, which are slow.
    probs, wait_probs = np.exp(np.maximum(logs, -30)), np.exp(np.maximum(wait_logs, -30))
    wait_probs *= steps["can_wait"]
    entropy = -(total @ (probs * logs) + wait_probs * wait_logs)
    waited, taken = steps["taken"] == counts, bounds[:-1] + np.minimum(steps["taken"], counts - 1)
    ratio = np.exp(np.minimum(np.where(waited, wait_logs, logs[taken]) - steps["log_prob"], 2))
    d_log_prob = advantages * ratio * (np.sign(advantages) * (ratio - 1) < CLIP_RANGE)

    d_scores = -probs * (spread(d_log_prob + ent_coef * entropy) + ent_coef * logs)
    d_scores[taken] += d_log_prob * ~waited
    d_waits = d_log_prob * waited - wait_probs * (d_log_prob + ent_coef * (entropy + wait_logs))
    d_mixed = np.multiply.outer(d_scores, head["score_weights"]) * (mixed > 0)
    d_pooled = total @ d_mixed + np.multiply.outer(d_waits, head["wait_weights"]) * (pooled > 0)
    d_hidden = d_mixed @ head["mix_weights"].T * (hidden > 0)
    d_samples = d_pooled @ head["pool_weights"].T * (samples @ head["row_weights"] + shared > 0)
    d_shared = total @ d_hidden + d_samples
    return {
        "row_weights": rows.T @ d_hidden + samples.T @ d_samples,
        "context_weights": context.T @ d_shared,
        "bias": d_shared.sum(0),
        "mix_weights": hidden.T @ d_mixed,
        "pool_weights": means.T @ d_pooled,
        "mix_bias": d_pooled.sum(0),
        "score_weights": d_scores @ mixed,
        "direct_weights": d_scores @ rows,
        "wait_weights": d_waits @ relu(pooled),
        "wait_bias": d_waits.sum(keepdims=True),
    }


def critic_shapes(inputs: int, width: int) -> Shapes:
    vectors = dict.fromkeys(("first_bias", "second_bias", "last"), (width,))
    return {"first": (inputs, width), "second": (width, width), **vectors, "direct": (inputs,)}


def critic_forward(critic: Head, inputs: Array) -> tuple[Array, Array, Array]:
    """The values, and both hidden layers."""
    first = relu(inputs @ critic["first"] + critic["first_bias"])
    second = relu(first @ critic["second"] + critic["second_bias"])
    return second @ critic["last"] + inputs @ critic["direct"], first, second


def critic_gradient(critic: Head, inputs: Array, targets: Array) -> Head:
    """Of minus half the squared error, summed over the batch."""
    values, first, second = critic_forward(critic, inputs)
    d_values = targets - values
    d_second = np.multiply.outer(d_values, critic["last"]) * (second > 0)
    d_first = d_second @ critic["second"].T * (first > 0)
    return {
        "first": inputs.T @ d_first,
        "first_bias": d_first.sum(0),
        "second": first.T @ d_second,
        "second_bias": d_second.sum(0),
        "last": d_values @ second,
        "direct": d_values @ inputs,
    }
