"""Evolution strategies (Salimans et al., 2017) on paired seeds.

Each perturbation of the weights plays one instance, and its mirror image plays the same one. The
relative difference of their costs cancels what the instance contributes.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rmfs_gym.agents.adam import Adam, flatten
from rmfs_gym.agents.network.weights import HIDDEN_WEIGHTS, Head, head_shapes, with_scores_times
from rmfs_gym.agents.training.first_weights import (
    RULE,
    rule_heads,
    starting_heads,
    with_spare_units,
)
from rmfs_gym.agents.training.scaling import measure_scaling
from rmfs_gym.agents.training.settings import Training
from rmfs_gym.agents.training.trials import Trial, TrialSetup, Workers
from rmfs_gym.env.config import Config, fresh_seed
from rmfs_gym.env.observation.features import TaskFeature

PAIRS = 64
LEARNING_RATE, WEIGHT_DECAY = 0.012, 0.01
# The largest direct weight of a given policy is brought to this, so that the noise has an effect.
DIRECT_SIZE = 2.0


class Evolution:
    def __init__(self, configs: Sequence[Config], training: Training) -> None:
        self.steps = self._generation = 0
        self._training = training
        scalings = measure_scaling(configs, training.seed, reads_day=True)
        features = len(scalings[0].row_mean), len(scalings[0].context_mean)
        self._setup = TrialSetup(configs, scalings, head_shapes(training.width, *features))
        # Long episodes are slower but less noisy, so they are drawn less often and weigh more.
        self._importance = np.sqrt([config.scenario.orders for config in configs])
        self._shares = 1 / self._importance / (1 / self._importance).sum()
        parameters = [flatten(head, self._setup.shapes) for head in self._first_heads()]
        self._adam = Adam(np.stack(parameters), 1e-12)
        self._workers = Workers(self._setup, training.workers, training.ray_address)

    def update(self, progress: float) -> dict[str, float]:
        """All is drawn and summed here, in one order, so the workers cannot change the result."""
        self._generation += 1
        generator = np.random.default_rng([self._training.seed, self._generation])
        parameters = self._adam.parameters
        pairs = [
            (index, fresh_seed(generator), generator.standard_normal(parameters.shape))
            for index in generator.choice(len(self._shares), PAIRS, p=self._shares)
        ]
        trials = [
            Trial(index, seed, parameters + side * self._training.sigma * noise)
            for index, seed, noise in pairs
            for side in (1, -1)
        ]
        costs, steps = zip(*self._workers.play(trials), strict=True)
        self.steps += sum(steps)
        gradient = np.zeros_like(parameters)
        for (index, _, noise), plus, minus in zip(pairs, costs[::2], costs[1::2], strict=True):
            gradient += self._importance[index] * (plus - minus) / (plus + minus or 1) * noise
        rate = (self._training.learning_rate or LEARNING_RATE) * (1 - 0.95 * progress)
        parameters *= 1 - rate * WEIGHT_DECAY
        self._adam.step(gradient, -rate)
        return {"learning_rate": rate}

    def heads(self) -> list[Head]:
        return self._setup.heads(self._adam.parameters)

    def state(self) -> dict[str, Any]:
        counters, state = np.array([self.steps, self._generation]), self._adam.state
        return {"counters": counters, "parameters": state[0], "moments": state[1:3]}

    def restore(self, state: dict[str, Any]) -> None:
        self.steps, self._generation = state["counters"].tolist()
        self._adam.restore(state["parameters"], state["moments"], self._generation)

    def close(self) -> None:
        self._workers.close()

    def _first_heads(self) -> list[Head]:
        """By default: the nearest task, what saves the most, and hardly any waiting."""
        configs, scalings, shapes = self._setup
        generator, source = np.random.default_rng(self._training.seed), self._training.start_from
        heads = [{name: np.zeros(shape) for name, shape in shapes.items()} for _ in scalings]
        for head in heads:
            head |= {name: generator.normal(0, 0.2, shapes[name]) for name in HIDDEN_WEIGHTS}
            head["direct_weights"][[TaskFeature.EMPTY_DISTANCE, TaskFeature.SAVING]] = -1, 1
            head["wait_bias"][:] = -1
        if source == RULE:
            given = rule_heads(self._training.width, configs[0])
        else:
            given = starting_heads(source, self._training.width) if source else []
        for head, scaling, start in zip(heads, scalings, given, strict=False):
            start = scaling.unfold(start)
            largest = np.abs(start["direct_weights"]).max() or DIRECT_SIZE
            start = with_scores_times(start, DIRECT_SIZE / largest)
            if source == RULE:
                start = with_spare_units(start, head) | {"wait_bias": head["wait_bias"]}
            head |= start
        return list(heads)
