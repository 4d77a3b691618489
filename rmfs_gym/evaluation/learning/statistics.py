"""Scores over runs and instances, after Agarwal et al. (2021), "Deep Reinforcement Learning at the
Edge of the Statistical Precipice".

Their percentile bootstrap is too narrow for five runs. So each source of chance is resampled by
itself, its standard error is scaled as Student's interval would scale it, and the margins add as
squares.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import stdtrit

from rmfs_gym.estimates import Estimate

RESAMPLES = 1000


def interquartile_mean(gaps: np.ndarray, strata: int = 1) -> Estimate:
    """The mean of the middle half of `gaps[run, instance]`.

    The instances come in `strata` blocks of equal size, each of a setting of its own.
    """
    return _bootstrapped(gaps, _middle_mean, strata)


def mean(gaps: np.ndarray) -> Estimate:
    return _bootstrapped(gaps, lambda rows: rows.mean(axis=1), 1)


def probability_of_improvement(ours: np.ndarray, theirs: np.ndarray) -> Estimate:
    """That a run of ours is cheaper than one of theirs on the same instance. A tie counts half."""
    wins = (1 + np.sign(theirs[None] - ours[:, None])) / 2
    return mean(wins)


def _middle_mean(rows: np.ndarray) -> np.ndarray:
    quarter = rows.shape[1] // 4
    return np.sort(rows)[:, quarter : rows.shape[1] - quarter].mean(axis=1)


def _bootstrapped(
    scores: np.ndarray, statistic: Callable[[np.ndarray], np.ndarray], strata: int
) -> Estimate:
    """The last axis is that of the instances. `statistic` takes a sample in each row."""
    generator, margins = np.random.default_rng(0), []
    for axis, count in enumerate(scores.shape):
        blocks = strata if axis == scores.ndim - 1 else 1
        size = count // blocks
        if size > 1:
            drawn = (
                generator.integers(size, size=(RESAMPLES, count)) + np.arange(count) // size * size
            )
            samples = np.moveaxis(scores, axis, 0)[drawn].reshape(RESAMPLES, -1)
            error = statistic(samples).std() * math.sqrt(size / (size - 1))
            margins.append(stdtrit(count - blocks, 0.975) * error)
    value = float(statistic(scores.reshape(1, -1))[0])
    return Estimate(value, math.hypot(*margins) if margins else None)
