"""The learner: a batch of whole episodes, then one pass of PPO over their decisions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rmfs_gym.agents.actor_critic.beginning import Beginning
from rmfs_gym.agents.actor_critic.gradients import (
    Adam,
    Decisions,
    actor_gradient,
    critic_gradient,
    critic_layers,
    new_critic,
)
from rmfs_gym.agents.actor_critic.recorder import Recorder, Steps, joined, write_advantages
from rmfs_gym.agents.play import Stage
from rmfs_gym.agents.scorer import OUTPUTS, Head, Scorer
from rmfs_gym.agents.settings import Training
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.env.config import Config, fresh_seed

BATCH_STEPS, MINIBATCH_STEPS = 16_384, 1024
LEARNING_RATE, CRITIC_RATE = 1e-3, 2e-3
# The weights that give the scores are larger than the rest, and move faster by this factor.
OUTPUT_PACE = 4.0
# The actor starts slowly, while the critic knows nothing.
WARM_ROUNDS = 10
ENTROPY_BONUS = 0.005
CRITIC_WIDTH = 64
# The critic's output counts in the costs of this many lines.
VALUE_UNIT = 4.0
# The future counts less by this factor with each line picked. By steps, waiting would put it off.
DISCOUNT = 0.995
# The lambda of generalised advantage estimation, likewise for each line.
TRACE = 0.95


class ActorCritic:
    def __init__(self, configs: Sequence[Config], training: Training) -> None:
        self.steps = self._round = 0
        self._training = training
        self._stages = [Stage(config) for config in configs]
        rows = max(len(stage.sim.rows) for stage in self._stages)
        self._scorer = Scorer.blank(training.width, rows, any(c.has_extras for c in configs))
        self._recorder = Recorder(self._scorer, training.width)
        generator = np.random.default_rng(training.seed)
        self._first = Beginning(self._stages, self._recorder, training, generator)
        paces = dict.fromkeys(OUTPUTS, OUTPUT_PACE)
        self._actors = [Adam(head, paces) for head in self._first.heads]
        inputs = len(self._first.outlook_mean) + training.width + len(configs)
        self._critic = Adam(new_critic(inputs, CRITIC_WIDTH, generator), {})

    def advance(self, progress: float) -> dict[str, float]:
        self._round += 1
        generator = np.random.default_rng([self._training.seed, self._round])
        batch, inputs, advantages, targets = self._collect(generator)
        self.steps += len(batch.steps)
        advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-9)
        slowing = 1 - 0.98 * progress
        rate = (self._training.learning_rate or LEARNING_RATE) * slowing
        rate *= min(self._round / WARM_ROUNDS, 1)
        starts = np.cumsum(batch.steps["rows"]) - batch.steps["rows"]
        # A decision that was as good as certain teaches the actor nothing.
        heads = np.where(batch.steps["log_chance"] < -1e-3, batch.steps["head"], -1)
        shuffled = generator.permutation(len(batch.steps))
        for chosen in np.array_split(shuffled, len(shuffled) // MINIBATCH_STEPS):
            gradient = critic_gradient(self._critic.weights, inputs[chosen], targets[chosen])
            self._critic.climb(gradient, CRITIC_RATE * slowing)
            for head, actor in enumerate(self._actors):
                if len(own := chosen[heads[chosen] == head]):
                    decisions = self._decisions(batch, starts, own, advantages)
                    actor.climb(actor_gradient(actor.weights, decisions, ENTROPY_BONUS), rate)
        return {"learning_rate": rate, "entropy": -float(batch.steps["log_chance"].mean())}

    def heads(self) -> list[Head]:
        pairs = zip(self._first.scalings, self._actors, strict=True)
        return [scaling.fold_into(actor.weights) for scaling, actor in pairs]

    def state(self) -> dict[str, Any]:
        return {
            "counters": np.array([self.steps, self._round]),
            "actors": np.stack([actor.state for actor in self._actors]),
            "critic": self._critic.state,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.steps, self._round = state["counters"].tolist()
        self._critic.state[:] = state["critic"]
        for actor, stored in zip(self._actors, state["actors"], strict=True):
            actor.state[:] = stored

    def _collect(self, generator: np.random.Generator) -> tuple[Steps, Array, Array, Array]:
        """Episodes, and for each step the critic's inputs, the advantage and the target."""
        self._scorer.load(self.heads())
        parts, steps = [], 0
        while steps < BATCH_STEPS:
            index = int(generator.choice(len(self._stages), p=self._first.chances))
            episode = self._recorder.episode(self._stages[index], fresh_seed(generator))
            parts.append((episode, *self._judge(episode, index)))
            steps += len(episode.steps)
        episodes, inputs, advantages, targets = zip(*parts, strict=True)
        return joined(episodes), np.vstack(inputs), np.hstack(advantages), np.hstack(targets)

    def _judge(self, episode: Steps, index: int) -> tuple[Array, Array, Array]:
        """A step's reward is by how much it lowers the guess of the episode's cost."""
        manager, first = self._stages[index].sim.manager, self._first
        guesses = np.append(episode.steps["guess"], manager.cost_charged)
        rewards = -np.diff(guesses) / first.line_costs[index]
        lines = np.diff(episode.steps["picked"], append=manager.lines_picked)
        which = np.zeros((len(lines), len(self._stages)), np.float32)
        which[:, index] = 1
        outlook = (episode.outlook() - first.outlook_mean) * first.outlook_gain
        inputs = np.hstack([outlook.clip(-8, 8), episode.means, which])
        values = VALUE_UNIT * critic_layers(self._critic.weights, inputs)[2]
        advantages = np.zeros_like(values)
        write_advantages(rewards, values, DISCOUNT**lines, TRACE**lines, advantages)
        return inputs, advantages, (values + advantages) / VALUE_UNIT

    def _decisions(self, batch: Steps, starts: Array, own: Array, advantages: Array) -> Decisions:
        """The decisions at the places `own`, which are of one kind."""
        steps = batch.steps.take(own)
        scaling, counts = self._first.scalings[steps["head"][0]], steps["rows"]
        ends = np.cumsum(counts)
        rows = batch.rows.take(
            np.repeat(starts[own] - ends + counts, counts) + np.arange(ends[-1]), 0
        )
        return Decisions(
            steps,
            rows=(rows - scaling.row_mean) * scaling.row_gain,
            context=(batch.context[own] - scaling.context_mean) * scaling.context_gain,
            means=batch.means[own],
            samples=(batch.samples[own] - scaling.row_mean) * scaling.row_gain,
            advantages=advantages[own],
        )
