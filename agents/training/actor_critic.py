"""PPO without torch: a batch of whole compiled episodes, then one pass over their decisions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rmfs_gym.agents.adam import Adam, flatten, unflatten
from rmfs_gym.agents.advantages import advantages_of
from rmfs_gym.agents.network import weights
from rmfs_gym.agents.network.scorer import Scorer
from rmfs_gym.agents.network.weights import Head, Scaling, Shapes, row_indices, with_scores_times
from rmfs_gym.agents.play import CompiledEnv, usual_lead
from rmfs_gym.agents.training import gradients
from rmfs_gym.agents.training.first_weights import (
    RULE,
    rule_heads,
    starting_heads,
    with_spare_units,
)
from rmfs_gym.agents.training.scaling import mean_and_gain
from rmfs_gym.agents.training.settings import Training
from rmfs_gym.agents.training.trajectories import Collector, Trajectory, joined
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.env.config import Config, fresh_seed
from rmfs_gym.env.observation.decision import IDLE, ORDER

BATCH_STEPS, MINIBATCH_STEPS = 16_384, 1024
# The weights that give the scores are larger than the rest, and learn faster by this factor.
OUTPUT_RATE = 4.0
WARM_UP_UPDATES = 10  # the actor starts slowly, while the critic knows nothing
CRITIC_WIDTH = 64
VALUE_UNIT = 4.0  # the critic's output counts in the costs of this many lines
# The episodes that measure the features multiply the scores by GREEDY, to take the best action.
FIRST_EPISODES, GREEDY = 6, 1000.0


class Hyperparameters(NamedTuple):
    learning_rate: float
    critic_rate: float
    ent_coef: float
    # Both apply for each line picked. If they applied for each step, waiting would put costs off.
    gamma: float
    gae_lambda: float
    # Training starts with the best action this far ahead of the next, as a rule. Much less would
    # spoil a good start, and much more would try nothing new.
    usual_lead: float
    backlog_weight: float = 0.0
    kept_heads: tuple[int, ...] = ()  # that stay as they start, and always take their best row
    # Off for runs of release 0.2.0. A resumed run measures its scalings again, on its start.
    trips_apart: bool = True


USUAL = Hyperparameters(1e-3, 2e-3, 0.005, 0.995, 0.95, 1.5)
# For a policy that chooses among orders with due times. That choice pays after more lines than
# the advantages span, and they would teach it to starve orders. So does charging in a lull.
FAR_SIGHTED = Hyperparameters(7e-4, 6e-4, 0.0, 0.998, 0.97, 3.0, 2.0, (ORDER, IDLE))


class Model:
    """Weights in float32, and their optimiser."""

    def __init__(self, first: Head, shapes: Shapes) -> None:
        self.adam = Adam(flatten(first, shapes).astype(np.float32), 1e-6)
        self.weights, self._shapes = unflatten(self.adam.parameters, shapes), shapes
        rates = [OUTPUT_RATE if name in weights.OUTPUT_WEIGHTS else 1 for name in shapes]
        self._rates = np.repeat(rates, [part.size for part in self.weights.values()])

    def step(self, gradient: Head, rate: float) -> None:
        flat = flatten(gradient, self._shapes)
        flat[np.abs(flat) < 1e-12] = 1e-12  # keeps the moments clear of subnormal numbers
        self.adam.step(flat, rate * self._rates)


class ActorCritic:
    def __init__(
        self, configs: Sequence[Config], training: Training, hyper: Hyperparameters = USUAL
    ) -> None:
        self.steps = self._updates = 0
        self._hyper = hyper
        self._training, self._envs = training, [CompiledEnv(config) for config in configs]
        rows = max(len(env.sim.rows) for env in self._envs)
        scorer = Scorer.blank(training.width, rows, weights.inputs_in(configs))
        self._collector = Collector.of(scorer, training.width, hyper.backlog_weight)
        generator = np.random.default_rng(training.seed)
        self._start_actors(configs[0], generator)
        inputs = len(self._state_mean) + training.width + len(configs)
        shapes = gradients.critic_shapes(inputs, CRITIC_WIDTH)
        critic = {name: np.zeros(shape) for name, shape in shapes.items()}
        self._critic = Model(critic | _drawn(generator, shapes, ("first", "second")), shapes)

    def update(self, progress: float) -> dict[str, float]:
        self._updates += 1
        generator = np.random.default_rng([self._training.seed, self._updates])
        batch, inputs, advantages, targets = self._collect(generator)
        self.steps += len(batch.steps)
        advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-9)
        annealing = 1 - 0.98 * progress
        rate = (self._training.learning_rate or self._hyper.learning_rate) * annealing
        rate *= min(self._updates / WARM_UP_UPDATES, 1)
        starts = np.cumsum(batch.steps["rows"]) - batch.steps["rows"]
        # A decision that was as good as certain teaches the actor nothing.
        kinds = np.where(batch.steps["log_prob"] < -1e-3, batch.steps["head"], -1)
        kinds[np.isin(kinds, self._hyper.kept_heads)] = -1
        critic, shuffled = self._critic, generator.permutation(len(batch.steps))
        for chosen in np.array_split(shuffled, len(shuffled) // MINIBATCH_STEPS):
            gradient = gradients.critic_gradient(critic.weights, inputs[chosen], targets[chosen])
            critic.step(gradient, self._hyper.critic_rate * annealing)
            for kind, actor in enumerate(self._actors):
                if len(own := chosen[kinds[chosen] == kind]):
                    part = _scaled_part(batch, own, starts[own], self._scalings[kind])
                    gradient = gradients.actor_gradient(
                        actor.weights, part, advantages[own], self._hyper.ent_coef
                    )
                    actor.step(gradient, rate)
        return {"learning_rate": rate, "entropy": -float(batch.steps["log_prob"].mean())}

    def heads(self) -> list[Head]:
        pairs = zip(self._scalings, self._actors, strict=True)
        return [scaling.fold_into(actor.weights) for scaling, actor in pairs]

    def state(self) -> dict[str, Any]:
        return {
            "counters": np.array([self.steps, self._updates]),
            "actors": np.stack([actor.adam.state for actor in self._actors]),
            "critic": self._critic.adam.state,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.steps, self._updates = state["counters"].tolist()
        self._critic.adam.state[:] = state["critic"]
        for actor, stored in zip(self._actors, state["actors"], strict=True):
            actor.adam.state[:] = stored

    def close(self) -> None:
        """It has no workers."""

    def _collect(self, generator: np.random.Generator) -> tuple[Trajectory, Array, Array, Array]:
        """Episodes, and for each step the critic's inputs, the advantage and the target."""
        self._collector.scorer.load(self.heads())
        parts, steps = [], 0
        while steps < BATCH_STEPS:
            index = int(generator.choice(len(self._envs), p=self._shares))
            episode = self._collector.episode(self._envs[index], fresh_seed(generator))
            parts.append((episode, *self._evaluate(episode, index)))
            steps += len(episode.steps)
        episodes, inputs, advantages, targets = zip(*parts, strict=True)
        return joined(episodes), np.vstack(inputs), np.hstack(advantages), np.hstack(targets)

    def _evaluate(self, episode: Trajectory, index: int) -> tuple[Array, Array, Array]:
        """A step's reward is by how much it lowers the estimate of the episode's cost."""
        manager = self._envs[index].sim.manager
        estimates = np.append(episode.steps["estimate"], manager.cost_charged)
        rewards = -np.diff(estimates) / self._line_costs[index]
        lines = np.diff(episode.steps["picked"], append=manager.lines_picked)
        one_hot = np.zeros((len(lines), len(self._envs)), np.float32)
        one_hot[:, index] = 1
        state = (episode.state - self._state_mean) * self._state_gain
        inputs = np.hstack([state.clip(-8, 8), episode.means, one_hot])
        values = VALUE_UNIT * gradients.critic_forward(self._critic.weights, inputs)[0]
        gamma, gae_lambda = self._hyper.gamma**lines, self._hyper.gae_lambda**lines
        advantages = advantages_of(rewards, values, gamma, gae_lambda)
        return inputs, advantages, (values + advantages) / VALUE_UNIT

    def _start_actors(self, config: Config, generator: np.random.Generator) -> None:
        """A few episodes with the first weights show the scale of features, costs and scores."""
        scorer, width = self._collector.scorer, self._training.width
        entries, source = len(scorer.context), self._training.start_from or RULE
        shapes = weights.head_shapes(width, scorer.inputs.shape[1], entries)
        given = [] if source == RULE else starting_heads(source, width)
        rule = rule_heads(width, config, self._hyper.trips_apart)
        heads = [weights.resized(head, shapes) for head in (*given, *rule[len(given) :])]
        del heads[len(scorer.bias) :]
        scorer.load([with_scores_times(head, GREEDY) for head in heads])
        episodes, frequencies, self._line_costs = [], [], []
        for env in self._envs:
            for _ in range(max(FIRST_EPISODES // len(self._envs), 1)):
                episodes.append(self._collector.episode(env, fresh_seed(generator)))
            frequencies.append(1 / len(episodes[-1].steps))  # so that each env gets as many steps
            manager = env.sim.manager
            self._line_costs.append(manager.cost_charged / manager.lines_picked or 1.0)
        self._shares, played = np.array(frequencies) / np.sum(frequencies), joined(episodes)
        self._state_mean, self._state_gain = mean_and_gain(played.state).astype(np.float32)
        self._scalings, self._actors = [], []
        for kind, head in enumerate(heads[: played.steps["head"].max() + 1]):
            own = played.steps["head"] == kind
            tables = played.samples[own], played.state[own, :entries]
            scaling = Scaling(*(a for t in tables for a in mean_and_gain(t).astype(np.float32)))
            leads = played.steps["lead"][own] / GREEDY
            lead = GREEDY if kind in self._hyper.kept_heads else self._hyper.usual_lead
            head = scaling.unfold(with_scores_times(head, lead / usual_lead(leads, lead)))
            if kind >= len(given):
                head["wait_bias"] = np.array([-1.0])  # below an average row
                head = with_spare_units(head, _drawn(generator, shapes, weights.HIDDEN_WEIGHTS))
            self._scalings.append(scaling)
            self._actors.append(Model(head, shapes))


def _drawn(
    generator: np.random.Generator, shapes: Shapes, names: Sequence[str]
) -> dict[str, Array]:
    return {name: generator.normal(0, shapes[name][0] ** -0.5, shapes[name]) for name in names}


def _scaled_part(batch: Trajectory, chosen: Array, starts: Array, scaling: Scaling) -> Trajectory:
    """The chosen decisions, whose rows begin at `starts`, with the context as their state."""
    steps, (row_mean, row_gain, context_mean, context_gain) = batch.steps.take(chosen), scaling
    rows = batch.rows.take(row_indices(starts, steps["rows"]), 0)
    context = (batch.state[chosen, : len(context_mean)] - context_mean) * context_gain
    samples = (batch.samples[chosen] - row_mean) * row_gain
    return Trajectory(steps, context, batch.means[chosen], samples, (rows - row_mean) * row_gain)
