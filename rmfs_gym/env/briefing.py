"""What a built-in policy is handed for one episode."""

from typing import Any

import numpy as np

from rmfs_gym.sim.state import Known, Sim


class Briefing:
    """Each episode has a briefing of its own, so a plan never outlives its episode."""

    known: Known
    decision: np.ndarray  # `known.manager.decision`, quick to read

    def __init__(self, seed: int) -> None:
        # The episode's seed would give its future away, so only what is derived from it is kept.
        self._words = np.random.SeedSequence(seed).generate_state(4, np.uint64)

    def show(self, sim: Sim) -> None:
        self.known, self.decision = sim.seen_as(Known), sim.watch("manager", "decision")

    def __getstate__(self) -> dict[str, Any]:
        """The copy of the env shows its own state."""
        return {"_words": self._words}

    def generator(self) -> np.random.Generator:
        """Random numbers of the policy's own, the same for the same episode."""
        return np.random.Generator(np.random.PCG64(_Seeded(self._words)))  # type: ignore[arg-type]


class _Seeded(np.random.bit_generator.ISeedSequence):
    def __init__(self, words: np.ndarray) -> None:
        self._words = words

    def generate_state(self, n_words: int, dtype: object = None) -> np.ndarray:
        return self._words
