"""Gives a policy's own random numbers a stream for each episode.

A generator that is seeded once would run on from one episode to the next, so that a cost would
depend on which episodes the same process had played before. Each stream here follows from the
generator's state and the episode's seed alone.
"""

import hashlib
import pickle
import random
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from rmfs_gym.evaluation.policies.parts import parts_of


class RandomSource(NamedTuple):
    """A generator of any library."""

    get_state: Callable[[], Any]
    set_state: Callable[[Any], Any]
    seed: Callable[[int], Any]

    def salt(self) -> bytes:
        state = self.get_state()
        plain = state.numpy().tobytes() if hasattr(state, "numpy") else pickle.dumps(state)
        return hashlib.sha256(plain).digest()


def global_salts() -> dict[str, bytes]:
    """What stands for the state of each library's global generator, which no worker inherits."""
    return {name: source.salt() for name, source in _globals().items()}


@contextmanager
def own_streams(policy: Any, salts: Mapping[str, bytes], seed: int) -> Iterator[None]:
    """Afterwards, every generator is as it was."""
    sources = [(source, salts.get(name, b"")) for name, source in _globals().items()]
    sources += [(source, source.salt()) for source in map(_source, parts_of(policy)) if source]
    states = [source.get_state() for source, _ in sources]
    for source, salt in sources:
        source.seed(int.from_bytes(hashlib.sha256(salt + str(seed).encode()).digest()[:4]))
    try:
        yield
    finally:
        for (source, _), state in zip(sources, states, strict=True):
            source.set_state(state)


def _globals() -> dict[str, RandomSource]:
    sources = {
        "random": RandomSource(random.getstate, random.setstate, random.seed),
        "numpy": RandomSource(np.random.get_state, np.random.set_state, np.random.seed),
    }
    if torch := _source(getattr(sys.modules.get("torch"), "default_generator", None)):
        sources["torch"] = torch
    return sources


def _source(part: Any) -> RandomSource | None:
    if isinstance(part, np.random.Generator):
        bits = part.bit_generator
        return RandomSource(
            lambda: bits.state,
            lambda state: setattr(bits, "state", state),
            lambda seed: setattr(bits, "state", type(bits)(seed).state),
        )
    if isinstance(part, np.random.RandomState):
        return RandomSource(lambda: part.get_state(legacy=False), part.set_state, part.seed)
    if isinstance(part, random.Random) and not isinstance(part, random.SystemRandom):
        return RandomSource(part.getstate, part.setstate, part.seed)
    if "torch" in sys.modules and type(part) is sys.modules["torch"].Generator:
        return RandomSource(part.get_state, part.set_state, part.manual_seed)
    return None
