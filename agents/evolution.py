"""Evolution strategies on paired seeds.

Each perturbation of the weights plays one instance, and its mirror image plays the same one. The
difference of their log costs cancels what the instance contributes.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rmfs_gym.agents.experience import measure_scaling
from rmfs_gym.agents.first_weights import RULE, rule_heads, starting_heads
from rmfs_gym.agents.scorer import OUTPUTS, Head, Scaling
from rmfs_gym.agents.settings import Training
from rmfs_gym.agents.trials import Cluster, Genome, Threads, Trial
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.env.config import Config, fresh_seed
from rmfs_gym.env.observation.features import TaskFeature

PAIRS = 64
NOISE = 0.06
LEARNING_RATE = 0.012
WEIGHT_DECAY = 0.01
# The largest direct weight of a given policy is brought to this, so that the noise tells.
DIRECT_SIZE = 2.0
MOMENTUM, SCALE_MEMORY = 0.9, 0.999


class Evolution:
    def __init__(self, configs: Sequence[Config], training: Training) -> None:
        self.steps = 0
        self._training = training
        self._genome = Genome(training.width, measure_scaling(configs, training.seed))
        # Long episodes are slower but less noisy, so they are drawn less often and weigh more.
        self._weights = np.sqrt([config.scenario.orders for config in configs])
        self._chances = 1 / self._weights / (1 / self._weights).sum()
        generator = np.random.default_rng(training.seed)
        self._generation = 0
        heads = [self._plain_rule(generator) for _ in self._genome.scalings]
        if training.start_from == RULE:
            rule = rule_heads(training.width, configs[0].rules.pod_rule == "policy")
            for head, scaling, scores in zip(heads, self._genome.scalings, rule, strict=False):
                head["direct_weights"] = _as_genes(scaling, scores)["direct_weights"]
        elif training.start_from:
            given = starting_heads(training.start_from, training.width)[: len(heads)]
            heads[: len(given)] = map(_as_genes, self._genome.scalings, given)
        self._parameters = self._genome.flat(heads)
        self._moments = np.zeros((2, *self._parameters.shape))
        self._workers = (
            Cluster(configs, self._genome, training.ray_address)
            if training.ray_address
            else Threads(configs, self._genome, training.workers)
        )

    def advance(self, progress: float) -> dict[str, float]:
        """Play one generation, and take an Adam step.

        All is drawn and summed here, in one order, so the workers cannot change the result.
        """
        self._generation += 1
        generator = np.random.default_rng([self._training.seed, self._generation])
        gradient = np.zeros_like(self._parameters)
        pairs = [
            (index, fresh_seed(generator), generator.standard_normal(gradient.shape))
            for index in generator.choice(len(self._chances), PAIRS, p=self._chances)
        ]
        trials = [
            Trial(index, seed, self._parameters + side * NOISE * noise)
            for index, seed, noise in pairs
            for side in (1, -1)
        ]
        costs, steps = zip(*self._workers.play(trials), strict=True)
        self.steps += sum(steps)
        for (index, _, noise), plus, minus in zip(pairs, costs[::2], costs[1::2], strict=True):
            gradient += self._weights[index] * (plus - minus) / (plus + minus or 1) * noise
        mean, square = self._moments
        mean += (1 - MOMENTUM) * (gradient - mean)
        square += (1 - SCALE_MEMORY) * (gradient**2 - square)
        scale = np.sqrt(square / (1 - SCALE_MEMORY**self._generation)) + 1e-12
        rate = (self._training.learning_rate or LEARNING_RATE) * (1 - 0.95 * progress)
        self._parameters -= rate * (mean / scale + WEIGHT_DECAY * self._parameters)
        return {"learning_rate": rate}

    def heads(self) -> list[Head]:
        return self._genome.heads(self._parameters)

    def state(self) -> dict[str, Any]:
        counters = np.array([self.steps, self._generation])
        return {"counters": counters, "parameters": self._parameters, "moments": self._moments}

    def restore(self, state: dict[str, Any]) -> None:
        self.steps, self._generation = state["counters"].tolist()
        self._parameters, self._moments = state["parameters"], state["moments"]

    def close(self) -> None:
        self._workers.close()

    def _plain_rule(self, generator: np.random.Generator) -> dict[str, Array]:
        """Weights that start as: the nearest task, what saves the most, and hardly any waiting."""
        head = {name: np.zeros(shape) for name, shape in self._genome.shapes.items()}
        for name in ("row_weights", "context_weights", "mix_weights", "pool_weights"):
            head[name] = generator.normal(0, 0.2, head[name].shape)
        head["direct_weights"][[TaskFeature.EMPTY_DISTANCE, TaskFeature.SAVING]] = -1, 1
        head["wait_bias"][:] = -1
        return head


def _as_genes(scaling: Scaling, head: Head) -> dict[str, Array]:
    """The size of its scores does not change what a policy does."""
    genes = scaling.unfold(head)
    factor = DIRECT_SIZE / (np.abs(genes["direct_weights"]).max() or DIRECT_SIZE)
    return genes | {name: genes[name] * factor for name in OUTPUTS}
