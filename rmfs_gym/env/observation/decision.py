"""Which kind of decision an observation asks for."""

from collections.abc import Mapping
from typing import Any

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.env.observation.features import ContextExtra, ContextFeature

KINDS = ("task", "order", "storage")
TASK, ORDER, STORAGE = range(len(KINDS))


@kernel
def decision_kind(context: Array, context_extras: Array) -> int:
    """`context_extras` is empty where the env has no extras."""
    kind = ORDER * (context[ContextFeature.ORDER_DECISION.value] > 0)
    if len(context_extras):
        kind = kind + STORAGE * (context_extras[ContextExtra.STORAGE_DECISION.value] > 0)
    return kind  # type: ignore[no-any-return]


def kinds_of(observations: Mapping[str, Any]) -> Any:
    """For one observation or a batch, in NumPy or torch."""
    extras = observations["context_extras"].T if "context_extras" in observations else ()
    return decision_kind(observations["context"].T, extras)  # type: ignore[arg-type]
