"""The random numbers, against their published definitions and SciPy."""

import numpy as np
import pytest
from scipy import stats

from rmfs_gym.sim.instances import random

WORD = 2**32


def sfc32(a, b, c):
    """As PractRand defines it, with a counter from 1."""
    for counter in range(1, 100):
        word = (a + b + counter) % WORD
        a, b, c = b ^ b >> 9, 9 * c % WORD, (c * 2**21 + c // 2**11 + word) % WORD
        yield word


def stream(seed, number=3):
    state = np.zeros(1, random.RANDOM)[0]
    random.start_stream(state, seed, number)
    return state


@pytest.mark.parametrize("seed", [0, 12345, 2**62 + 2**31 + 7])
def test_words_are_those_of_sfc32_after_16_rounds(seed):
    state, words = stream(seed), list(sfc32(3, seed % WORD, seed // WORD))[16:]
    assert [random.next_word(state) for _ in words[:20]] == words[:20]
    assert random.below(state, 1000) == words[20] * 1000 // WORD
    assert random.uniform(state) == (words[21] + 0.5) / WORD
    assert random.next_key(state) == words[22] // 4 * WORD + words[23]
    radius, angle = ((word + 0.5) / WORD for word in words[24:26])  # as Box and Muller
    normal = np.sqrt(-2 * np.log(radius)) * np.cos(2 * np.pi * angle)
    assert random.normal(state) == pytest.approx(normal)


def test_draws_have_their_distributions():
    state = stream(1)
    assert stats.kstest([random.normal(state) for _ in range(3000)], "norm").pvalue > 0.01
    shares = np.array([0.1, 0.45, 0.05, 0.15, 0.25])
    counts = np.bincount([random.weighted(state, shares.cumsum()) for _ in range(3000)])
    assert stats.chisquare(counts, 3000 * shares).pvalue > 0.01


def test_hashed_draws_are_uniform_and_independent_of_their_neighbours():
    key, other = (int(random.next_key(stream(seed))) for seed in (2, 3))
    counters = np.arange(40_000)
    drawn = random.hashed_below(key, counters, 10)
    for others in (random.hashed_below(k, counters, 10) for k in (key + 1, key + 2**16, other)):
        assert stats.chisquare(np.bincount(10 * drawn + others, minlength=100)).pvalue > 0.001
