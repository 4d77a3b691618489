"""Adam (Kingma and Ba, 2015), for the learners that do without torch."""

import math
from collections.abc import Mapping

import numpy as np

from rmfs_gym.agents.network.weights import Shapes
from rmfs_gym.compiled.bundle import Array

BETA_1, BETA_2 = 0.9, 0.999


class Adam:
    """`state` holds the parameters, their two moments, and the second one's bias correction."""

    def __init__(self, parameters: Array, epsilon: float) -> None:
        self.state = np.stack([parameters, *np.zeros((3, *parameters.shape), parameters.dtype)])
        self.parameters, self._epsilon = self.state[0], epsilon

    def step(self, gradient: Array, rate: Array | float) -> None:
        """Up the gradient, if the rate is positive."""
        parameters, mean, square, bias_correction = self.state
        mean += (1 - BETA_1) * (gradient - mean)
        square += (1 - BETA_2) * (gradient**2 - square)
        bias_correction += (1 - BETA_2) * (1 - bias_correction)
        parameters += rate * mean / (np.sqrt(square / bias_correction) + self._epsilon)

    def restore(self, parameters: Array, moments: Array, steps: int) -> None:
        self.state[0], self.state[1:3], self.state[3] = parameters, moments, 1 - BETA_2**steps


def flatten(weights: Mapping[str, Array], shapes: Shapes) -> Array:
    return np.concatenate([weights[name].ravel() for name in shapes])


def unflatten(parameters: Array, shapes: Shapes) -> dict[str, Array]:
    """Views of the parameters."""
    weights, start = {}, 0
    for name, shape in shapes.items():
        weights[name] = parameters[start : start + math.prod(shape)].reshape(shape)
        start += math.prod(shape)
    return weights
