"""Random numbers that are the same compiled or not, on any machine and in any thread.

The generator is Chris Doty-Humphrey's SFC32. Its words stay below 2**32, so no sum overflows.
"""

import math
from typing import Annotated

from numpy import int64

from rmfs_gym.compiled.bundle import Array, Record, record
from rmfs_gym.compiled.compiler import entry, kernel

RANDOM = record(a=int64, b=int64, c=int64, counter=int64)
WORD = 2**32 - 1
SEED_LIMIT = 2**63
# Seeds fall into three ranges. An episode that follows another without a seed of its own is
# always in the last, so training cannot meet an evaluation or validation instance.
VALIDATION_SEEDS = 2**32
TRAINING_SEEDS = 2**62


@entry
def start_stream(random: Annotated[Record, RANDOM], seed: int, stream: int) -> None:
    random.a, random.b, random.c, random.counter = stream, seed & WORD, seed >> 32, 1
    for _ in range(16):
        next_word(random)


@kernel
def next_word(random: Record) -> int:
    word = (random.a + random.b + random.counter) & WORD
    random.counter = (random.counter + 1) & WORD
    random.a = random.b ^ (random.b >> 9)
    random.b = (random.c + (random.c << 3)) & WORD
    random.c = (((random.c << 21) | (random.c >> 11)) + word) & WORD
    return word


@kernel
def below(random: Record, count: int) -> int:
    return (next_word(random) * count) >> 32


@kernel
def hashed_below(key: int, counter: int, count: int) -> int:
    """Like `below`, but without state in memory, which makes a long run of draws much faster.

    `key` comes from `next_key`. The mixer is Chris Wellons's two-round 32-bit integer hash.
    """
    word = (key + counter) & WORD
    word = ((word ^ (word >> 16)) * 0x21F0AAAD) & WORD
    word = (((word ^ (word >> 15)) ^ (key >> 32)) * 0x735A2D97) & WORD
    return ((word ^ (word >> 15)) * count) >> 32


@kernel
def next_key(random: Record) -> int:
    """62 random bits."""
    return ((next_word(random) >> 2) << 32) + next_word(random)


@kernel
def uniform(random: Record) -> float:
    """Strictly between 0 and 1."""
    return (next_word(random) + 0.5) / 2.0**32


@kernel
def normal(random: Record) -> float:
    return math.sqrt(-2 * math.log(uniform(random))) * math.cos(2 * math.pi * uniform(random))


@kernel
def weighted(random: Record, shares: Array) -> int:
    """An index, by cumulative shares."""
    share = uniform(random)
    low, high = 0, len(shares) - 1
    while low < high:
        middle = (low + high) >> 1
        if shares[middle] < share:
            low = middle + 1
        else:
            high = middle
    return low


@entry
def following_seed(random: Annotated[Record, RANDOM], seed: int) -> int:
    """The training seed of the episode after the one with `seed`."""
    start_stream(random, seed, 0)
    return TRAINING_SEEDS + next_key(random)
