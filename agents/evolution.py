"""Evolution strategies on paired seeds.

Each perturbation of the weights plays one instance, and its mirror image plays the same one. The
difference of their log costs cancels what the instance contributes.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rmfs_gym.agents.experience import measure_scaling
from rmfs_gym.agents.scorer import Head, Scorer, best_action, head_shapes
from rmfs_gym.agents.settings import Training
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import entry
from rmfs_gym.env.config import Config, fresh_seed
from rmfs_gym.env.observation.features import ContextFeature, RobotFeature, TaskFeature
from rmfs_gym.env.transition import step
from rmfs_gym.sim.build import new_sim
from rmfs_gym.sim.codes import FINISHED
from rmfs_gym.sim.start import start_episode
from rmfs_gym.sim.state import Sim

PAIRS = 64
NOISE = 0.06
LEARNING_RATE = 0.012
WEIGHT_DECAY = 0.01
MOMENTUM, SCALE_MEMORY = 0.9, 0.999


class Evolution:
    def __init__(self, configs: Sequence[Config], training: Training) -> None:
        self.steps = 0
        self._training = training
        self._sims = [new_sim(*config) for config in configs]
        self._scalings = measure_scaling(configs, training.seed)
        self._shapes = head_shapes(training.width)
        self._scorer = Scorer.blank(training.width, max(len(sim.rows) for sim in self._sims))
        # Long episodes are slower but less noisy, so they are drawn less often and weigh more.
        self._weights = np.sqrt([len(sim.orders) for sim in self._sims])
        self._chances = 1 / self._weights / (1 / self._weights).sum()
        generator = np.random.default_rng(training.seed)
        self._generation = 0
        self._parameters = np.stack([self._plain_rule(generator) for _ in self._scalings])
        self._moments = np.zeros((2, *self._parameters.shape))

    def advance(self, progress: float) -> dict[str, float]:
        """Play one generation, and take an Adam step."""
        self._generation += 1
        generator = np.random.default_rng([self._training.seed, self._generation])
        gradient = np.zeros_like(self._parameters)
        for index in generator.choice(len(self._sims), PAIRS, p=self._chances):
            seed, noise = fresh_seed(generator), generator.standard_normal(gradient.shape)
            costs = [
                self._play(index, seed, self._parameters + side * NOISE * noise) for side in (1, -1)
            ]
            gradient += self._weights[index] * (costs[0] - costs[1]) / (sum(costs) or 1) * noise
        mean, square = self._moments
        mean += (1 - MOMENTUM) * (gradient - mean)
        square += (1 - SCALE_MEMORY) * (gradient**2 - square)
        scale = np.sqrt(square / (1 - SCALE_MEMORY**self._generation)) + 1e-12
        rate = (self._training.learning_rate or LEARNING_RATE) * (1 - 0.95 * progress)
        self._parameters -= rate * (mean / scale + WEIGHT_DECAY * self._parameters)
        return {"learning_rate": rate}

    def heads(self) -> list[Head]:
        return self._heads(self._parameters)

    def state(self) -> dict[str, Any]:
        counters = np.array([self.steps, self._generation])
        return {"counters": counters, "parameters": self._parameters, "moments": self._moments}

    def restore(self, state: dict[str, Any]) -> None:
        self.steps, self._generation = state["counters"].tolist()
        self._parameters, self._moments = state["parameters"], state["moments"]

    def _plain_rule(self, generator: np.random.Generator) -> Array:
        """Weights that start as: the nearest task, what saves the most, and hardly any waiting."""
        head = {name: np.zeros(shape) for name, shape in self._shapes.items()}
        for name in ("row_weights", "context_weights", "mix_weights", "pool_weights"):
            head[name] = generator.normal(0, 0.2, self._shapes[name])
        head["direct_weights"][[TaskFeature.EMPTY_DISTANCE, TaskFeature.SAVING]] = -1, 1
        head["wait_bias"][:] = -1
        return np.concatenate([weights.ravel() for weights in head.values()])

    def _heads(self, parameters: Array) -> list[Head]:
        heads: list[Head] = []
        for flat, scaling in zip(parameters, self._scalings, strict=True):
            head, start = {}, 0
            for name, shape in self._shapes.items():
                head[name] = flat[start : start + math.prod(shape)].reshape(shape)
                start += math.prod(shape)
            heads.append(scaling.fold_into(head))
        return heads

    def _play(self, index: int, seed: int, parameters: Array) -> float:
        sim = self._sims[index]
        self._scorer.load(self._heads(parameters))
        start_episode(sim, seed)
        self.steps += _play_out(
            sim,
            self._scorer,
            np.zeros((len(sim.rows), len(TaskFeature)), np.float32),
            np.zeros((len(sim.robots), len(RobotFeature)), np.float32),
            np.zeros(len(ContextFeature), np.float32),
            np.zeros(len(sim.rows) + 1, np.int8),
        )
        return float(sim.manager.cost_charged)


@entry
def _play_out(
    sim: Sim, scorer: Scorer, tasks: Array, robots: Array, context: Array, mask: Array
) -> int:
    """Play a started episode to its end, and return the number of steps."""
    steps = action = 0
    while True:
        step(sim, action, tasks, robots, context, mask)
        if sim.manager.decision == FINISHED:
            return steps
        action = best_action(scorer, tasks, context, mask)
        steps += 1
        for place in range(sim.manager.rows):
            mask[place] = 0
            for column in range(tasks.shape[1]):
                tasks[place, column] = 0
