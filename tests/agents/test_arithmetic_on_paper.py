"""The learners' arithmetic, against torch, NumPy and cases on paper."""

import gymnasium as gym
import numpy as np
import pytest
from helpers import SMALL, decisions
from scipy import special, stats

from rmfs_gym import make_policy, run_episode
from rmfs_gym.agents.adam import Adam, flatten, unflatten
from rmfs_gym.agents.play import sample, usual_lead
from rmfs_gym.agents.search.walk import pick
from rmfs_gym.agents.search.walkers import Walker, new_guide
from rmfs_gym.agents.training.actor_critic import Model
from rmfs_gym.agents.training.evolution import WEIGHT_DECAY, Evolution
from rmfs_gym.agents.training.scaling import mean_and_gain
from rmfs_gym.agents.training.settings import Training
from rmfs_gym.agents.training.trials import Workers
from rmfs_gym.agents.training.validation import Validation
from rmfs_gym.env.config import Config
from rmfs_gym.sim.instances.random import RANDOM, start_stream


def test_the_moments_of_an_unused_weight_never_become_subnormal():
    """A processor takes many times as long over such numbers."""
    model = Model({"bias": np.ones(2)}, {"bias": (2,)})
    for step in range(900):
        model.step({"bias": np.array([step == 0, 1], np.float32)}, 0.01)
        assert model.adam.state[1:3].min() >= np.finfo(np.float32).tiny


def test_adam_is_torchs_without_the_correction_of_the_first_moment():
    torch = pytest.importorskip("torch")
    first, *gradients = np.random.default_rng(0).normal(size=(7, 4))
    ours, theirs = Adam(first.copy(), 0.01), torch.tensor(first, requires_grad=True)
    optimiser = torch.optim.Adam([theirs], eps=0.01, maximize=True)
    for step, gradient in enumerate(gradients, 1):
        if step == 4:
            stored, ours = ours, Adam(np.zeros(4), 0.01)
            ours.restore(stored.parameters, stored.state[1:3], 3)
        ours.step(gradient, 0.1)
        theirs.grad, optimiser.param_groups[0]["lr"] = torch.tensor(gradient), 0.1 * (1 - 0.9**step)
        optimiser.step()
        assert ours.parameters == pytest.approx(theirs.detach().numpy())


def test_weights_come_back_from_their_vector():
    shapes = {"b": (2, 3), "a": (4,), "c": (1, 2)}
    weights = unflatten(np.arange(12), shapes)
    assert (weights["a"].tolist(), weights["c"].tolist()) == ([6, 7, 8, 9], [[10, 11]])
    assert flatten(dict(sorted(weights.items())), shapes).tolist() == list(range(12))


def test_draws_follow_the_softmax_of_the_scores_within_reach():
    random = np.zeros(1, RANDOM)[0]
    start_stream(random, 0, 1)
    scores = np.array([1.0, 4.0, -2.0, 3.0])
    chances = special.softmax(np.where(scores > -2, scores / 2, -np.inf))
    drawn, log_probs = np.array([sample(random, scores, 2.0, 3.0) for _ in range(1500)]).T
    assert np.exp(log_probs) == pytest.approx(chances[drawn.astype(int)])
    counts = np.bincount(drawn.astype(int))[[0, 1, 3]]
    assert stats.chisquare(counts, 1500 * chances[[0, 1, 3]]).pvalue > 0.01


def test_usual_lead_is_the_median_of_those_that_are_real():
    assert usual_lead(np.array([0, 0, 0, 0.25, 0.5, 4, np.inf, np.inf])) == 0.5
    assert usual_lead(np.array([0, np.inf])) == 1


def test_scaling_hides_a_constant_feature_and_spares_a_nearly_constant_one():
    samples = np.array([[1, 7, 0.5], [5, 7, 0.52]])
    assert mean_and_gain(samples) == pytest.approx(np.array([[3, 7, 0.51], [0.5, 0, 20]]))
    assert mean_and_gain(samples[:0]).tolist() == [[0] * 3] * 2


def test_evolution_steps_against_the_paired_differences_of_cost(monkeypatch):
    """The cost is made up, and rises with one direction of the weights alone."""
    configs = [Config.of(SMALL | {"orders": orders}) for orders in (4, 36)]
    training = Training("evolution", learning_rate=0.5, workers=1, sigma=0.09)
    run, trials = Evolution(configs, training), []
    before = run.state()["parameters"].copy()
    direction = np.random.default_rng(0).normal(size=before.shape)

    def cost(trial):
        return (100, 900)[trial[0]] + np.sum(direction * (trial[2] - before))

    def play(_, given):
        trials.extend(given)
        return [(cost(trial), 3) for trial in given]

    monkeypatch.setattr(Workers, "play", play)
    rate = run.update(0.5)["learning_rate"]
    run.close()
    gradient = 0
    for plus, minus in zip(trials[::2], trials[1::2], strict=True):
        assert plus[:2] == minus[:2] and np.allclose(plus[2] + minus[2], 2 * before)
        gradient += (2 / 100, 6 / 900)[plus[0]] * (cost(plus) - cost(minus)) * (plus[2] - before)
    assert np.std([trial[2] - before for trial in trials]) == pytest.approx(0.09, rel=0.02)
    assert 0.6 < np.mean([trial[0] == 0 for trial in trials]) < 0.9  # 3 of 4, by the square roots
    assert (rate, run.steps) == (pytest.approx(0.5 * 0.525), 3 * len(trials))
    # Adam's first step has one size for all.
    expected = before * (1 - rate * WEIGHT_DECAY) - 0.1 * rate * np.sign(gradient)
    assert np.allclose(run.state()["parameters"], expected)


def test_validation_pairs_a_policy_with_each_baseline_on_its_own_seeds():
    sizes, policy = [SMALL, SMALL | {"orders": 7}], make_policy("learned-v0")
    configs = list(map(Config.of, sizes))
    validation = Validation(configs, configs, 3)

    def costs(name):
        played = ((sizes[0], 0), (sizes[0], 2), (sizes[1], 1))
        return np.array(
            [run_episode(gym.make("RMFS-v0", **k), name, 2**32 + n).cost for k, n in played]
        )

    assert validation.costs(policy) == pytest.approx(costs(policy))
    for name, gap in validation.gaps(list(costs(policy))).items():
        assert gap.mean == pytest.approx(np.mean(costs(policy) / costs(name) - 1))
        to_regret = np.mean(costs(name) / costs("regret") - 1)
        assert validation.baselines("regret")[name] == pytest.approx(to_regret)


def test_a_walk_takes_the_first_best_action_and_notes_its_lead():
    guide = new_guide(make_policy("priority"), Config.of(SMALL))
    guide.scorer.actions[:5], guide.scorer.scores[:5] = [7, 2, 9, 4, 1], [1, 5, 2, 3.5, 8]
    for count, expected in ((4, (2, 1.5)), (5, (1, 3)), (1, (7, np.inf))):
        pick(guide, count, 0.0, guide.trail[0])
        assert guide.trail[0].item() == expected
    guide.scorer.scores[3] = 5
    pick(guide, 4, 0.0, guide.trail[0])
    assert guide.trail[0].item() == (2, 0)


@pytest.mark.parametrize("name", ["learned-v0", "priority"])
def test_a_search_is_offered_each_legal_action_with_its_lag_behind_the_best(name):
    """`learned-v0` has no head for places, where only the default rule's row is on offer."""
    base = make_policy(name)
    env = gym.make("RMFS-v0", **SMALL, pod_fill=0.8, storage_rule="policy").unwrapped
    guide = new_guide(base, env.simulation(False)[1])
    for observation in decisions(env):
        base.reset(env)
        actions, behind = Walker(guide, env, observation).choices()
        scores, is_real = base.scores(observation), np.isfinite(behind)
        if scores is None:
            assert (actions.tolist(), behind.tolist()) == ([0], [0])
            continue
        assert actions[0] == base(observation)
        assert sorted(actions[is_real]) == np.flatnonzero(observation["action_mask"]).tolist()
        assert behind[is_real] == pytest.approx(
            scores[actions[0]] - scores[actions[is_real]], abs=1e-4
        )
