"""The gradients of the scoring network and of the critic, and Adam."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from rmfs_gym.compiled.bundle import Array

# A decision stops pulling once the chance of its action has changed by this share.
CLIP = 0.2
MOMENTUM, SCALE_MEMORY = 0.9, 0.999

Weights = dict[str, Array]


class Decisions(NamedTuple):
    """Decisions of one kind, with scaled features."""

    steps: Array
    rows: Array
    context: Array
    means: Array
    samples: Array
    advantages: Array


def summing(counts: Array) -> csr_array:
    """The matrix that sums up runs of `counts` rows."""
    ends = np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)
    ones, places = np.ones(ends[-1], np.float32), np.arange(ends[-1], dtype=np.int32)
    return csr_array((ones, places, ends), shape=(len(counts), ends[-1]))


def actor_gradient(head: Weights, batch: Decisions, bonus: float) -> Weights:
    """The gradient of PPO's clipped objective plus `bonus` times the entropy, over the batch."""
    steps, rows, context, mean, samples, advantages = batch
    counts = steps["rows"]
    total = summing(counts)
    starts = total.indptr[:-1]

    def spread(values: Array) -> Array:
        return np.repeat(values, counts, axis=0)

    # The equations of `scorer`.
    shared = context @ head["context_weights"] + head["bias"]
    hidden = rows @ head["row_weights"]
    hidden += spread(shared)
    np.maximum(hidden, 0, out=hidden)
    pooled = mean @ head["pool_weights"] + head["mix_bias"]
    mixed = hidden @ head["mix_weights"]
    mixed += spread(pooled)
    np.maximum(mixed, 0, out=mixed)
    scores = mixed @ head["score_weights"] + rows @ head["direct_weights"]
    waits = np.maximum(pooled, 0) @ head["wait_weights"] + head["wait_bias"]
    waits[~steps["can_wait"]] = -1e9

    highest = np.maximum(np.maximum.reduceat(scores, starts), waits)
    norm = highest + np.log(total @ np.exp(scores - spread(highest)) + np.exp(waits - highest))
    logs, wait_logs = scores - spread(norm), waits - norm
    # Below this, chances would be subnormal numbers, which are slow.
    chances, wait_chances = np.exp(np.maximum(logs, -30)), np.exp(np.maximum(wait_logs, -30))
    wait_chances *= steps["can_wait"]
    entropy = -(total @ (chances * logs) + wait_chances * wait_logs)
    waited = steps["taken"] == counts
    taken = starts + np.minimum(steps["taken"], counts - 1)
    ratio = np.exp(np.minimum(np.where(waited, wait_logs, logs[taken]) - steps["log_chance"], 2))
    pull = advantages * ratio * (np.sign(advantages) * (ratio - 1) < CLIP)

    by_score = -chances * (spread(pull + bonus * entropy) + bonus * logs)
    by_score[taken] += pull * ~waited
    by_wait = pull * waited - wait_chances * (pull + bonus * (entropy + wait_logs))
    by_mixed = np.multiply.outer(by_score, head["score_weights"])
    by_mixed *= mixed > 0
    by_pooled = total @ by_mixed + np.multiply.outer(by_wait, head["wait_weights"]) * (pooled > 0)
    by_hidden = by_mixed @ head["mix_weights"].T
    by_hidden *= hidden > 0
    by_sample = by_pooled @ head["pool_weights"].T * (samples @ head["row_weights"] + shared > 0)
    by_shared = total @ by_hidden + by_sample
    return {
        "row_weights": rows.T @ by_hidden + samples.T @ by_sample,
        "context_weights": context.T @ by_shared,
        "bias": by_shared.sum(0),
        "mix_weights": hidden.T @ by_mixed,
        "pool_weights": mean.T @ by_pooled,
        "mix_bias": by_pooled.sum(0),
        "score_weights": by_score @ mixed,
        "direct_weights": by_score @ rows,
        "wait_weights": by_wait @ np.maximum(pooled, 0),
        "wait_bias": by_wait.sum(keepdims=True),
    }


def new_critic(inputs: int, width: int, generator: np.random.Generator) -> Weights:
    shapes = {"first": (inputs, width), "second": (width, width)}
    critic = {name: generator.normal(0, s[0] ** -0.5, s) for name, s in shapes.items()}
    critic |= {name: np.zeros(width) for name in ("first_bias", "second_bias", "last")}
    return {
        name: w.astype(np.float32) for name, w in (critic | {"direct": np.zeros(inputs)}).items()
    }


def critic_layers(critic: Weights, inputs: Array) -> tuple[Array, Array, Array]:
    """Both hidden layers, and the values."""
    first = np.maximum(inputs @ critic["first"] + critic["first_bias"], 0)
    second = np.maximum(first @ critic["second"] + critic["second_bias"], 0)
    return first, second, second @ critic["last"] + inputs @ critic["direct"]


def critic_gradient(critic: Weights, inputs: Array, targets: Array) -> Weights:
    """The gradient of minus half the squared error, summed over the batch."""
    first, second, values = critic_layers(critic, inputs)
    errors = targets - values
    by_second = np.multiply.outer(errors, critic["last"]) * (second > 0)
    by_first = by_second @ critic["second"].T * (first > 0)
    return {
        "first": inputs.T @ by_first,
        "first_bias": by_first.sum(0),
        "second": first.T @ by_second,
        "second_bias": by_second.sum(0),
        "last": errors @ second,
        "direct": errors @ inputs,
    }


class Adam:
    """Climbs gradients. `weights` are views of one array, which `state` holds with its moments."""

    def __init__(self, weights: Weights, paces: dict[str, float]) -> None:
        sizes = [part.size for part in weights.values()]
        self.state = np.zeros((4, sum(sizes)), np.float32)
        parts = np.split(self.state[0], np.cumsum(sizes)[:-1])
        self._paces = np.repeat([paces.get(name, 1) for name in weights], sizes)
        self.weights = {}
        for (name, given), part in zip(weights.items(), parts, strict=True):
            part[:] = given.ravel()
            self.weights[name] = part.reshape(given.shape)

    def climb(self, gradient: Weights, rate: float) -> None:
        flat = np.concatenate([gradient[name].ravel() for name in self.weights])
        flat[np.abs(flat) < 1e-12] = 1e-12  # keeps the moments clear of subnormal numbers
        weights, mean, square, warmth = self.state
        mean += (1 - MOMENTUM) * (flat - mean)
        square += (1 - SCALE_MEMORY) * (flat**2 - square)
        warmth += (1 - SCALE_MEMORY) * (1 - warmth)
        weights += rate * self._paces * mean / (np.sqrt(square / warmth) + 1e-6)
