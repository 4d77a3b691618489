"""The first weights, and what a few episodes with them show of the scale of things."""

from collections.abc import Sequence

import numpy as np

from rmfs_gym.agents.actor_critic.gradients import Weights
from rmfs_gym.agents.actor_critic.recorder import Recorder, joined
from rmfs_gym.agents.experience import LEAST_DEVIATION
from rmfs_gym.agents.first_weights import RULE, rule_heads, starting_heads
from rmfs_gym.agents.play import Stage
from rmfs_gym.agents.scorer import OUTPUTS, Head, Scaling, head_shapes
from rmfs_gym.agents.settings import Training
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.env.config import fresh_seed

LEAST_EPISODES = 6
# The first episodes multiply the scores by this, and so take the best action.
SHARPNESS = 1000.0
# Training starts with the best action this far ahead of the next, as a rule. Much less would
# spoil a good start, and much more would try nothing new.
USUAL_LEAD = 1.5


class Beginning:
    def __init__(
        self,
        stages: Sequence[Stage],
        recorder: Recorder,
        training: Training,
        generator: np.random.Generator,
    ) -> None:
        width, columns = training.width, recorder.scorer.inputs.shape[1]
        shapes = head_shapes(width, columns, len(recorder.scorer.context))
        source = training.start_from or RULE
        given = [] if source == RULE else starting_heads(source, width)
        rule = rule_heads(width, stages[0].sim.model.policy_picks_pods)
        heads = [_cut(head, shapes) for head in (*given, *rule[len(given) :])]
        recorder.scorer.load([_sharpened(head, SHARPNESS) for head in heads])
        episodes, lengths, self.line_costs = [], [], []
        for stage in stages:
            for _ in range(max(LEAST_EPISODES // len(stages), 1)):
                episodes.append(recorder.episode(stage, fresh_seed(generator)))
            manager = stage.sim.manager
            lengths.append(len(episodes[-1].steps))
            self.line_costs.append(manager.cost_charged / manager.lines_picked or 1.0)
        # Each config gets as many steps as any other.
        self.chances = 1 / np.array(lengths) / (1 / np.array(lengths)).sum()
        seen = joined(episodes)
        self.outlook_mean, self.outlook_gain = _mean_and_gain(seen.outlook())
        self.scalings: list[Scaling] = []
        self.heads: list[Weights] = []
        for index, head in enumerate(heads[: seen.steps["head"].max() + 1]):
            own = seen.steps["head"] == index
            scaling = Scaling(
                *_mean_and_gain(seen.samples[own]), *_mean_and_gain(seen.context[own])
            )
            leads = seen.steps["lead"][own] / SHARPNESS
            leads = leads[(leads > 0) & np.isfinite(leads)]
            head = scaling.unfold(
                _sharpened(head, USUAL_LEAD / np.median(leads) if len(leads) else 1)
            )
            if index >= len(given):
                head["wait_bias"] = np.array([-1.0])  # below an average row
                for name in ("row_weights", "context_weights", "mix_weights", "pool_weights"):
                    head[name] = generator.normal(0, shapes[name][0] ** -0.5, shapes[name])
            self.scalings.append(scaling)
            self.heads.append(head)


def _cut(head: Head, shapes: dict[str, tuple[int, ...]]) -> Head:
    """Without the weights of extras, if no env has any."""
    return {name: head[name][: shape[0]] for name, shape in shapes.items()}


def _sharpened(head: Head, factor: float) -> Head:
    return {name: weights * (factor if name in OUTPUTS else 1) for name, weights in head.items()}


def _mean_and_gain(samples: Array) -> tuple[Array, Array]:
    """A gain of 0 hides what never varied, and all of a kind of decision that never came."""
    samples = samples if len(samples) else np.zeros((1, samples.shape[1]))
    deviation = samples.std(axis=0, dtype=float)
    gain = np.where(deviation > 1e-6, 1 / np.maximum(deviation, LEAST_DEVIATION), 0)
    return samples.mean(axis=0, dtype=float).astype(np.float32), gain.astype(np.float32)
