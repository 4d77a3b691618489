"""The learners' arithmetic, against torch, NumPy and cases on paper."""

import numpy as np
import pytest
from scipy import special, stats

from rmfs_gym.agents.adam import Adam, flatten, unflatten
from rmfs_gym.agents.play import sample, usual_lead
from rmfs_gym.agents.training.scaling import mean_and_gain
from rmfs_gym.sim.instances.random import RANDOM, start_stream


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
