"""Which kind of decision an observation asks for."""

from collections.abc import Mapping
from typing import Any

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.env.observation.features import ContextDay, ContextExtra, ContextFeature

KINDS = ("task", "order", "storage")
TASK, ORDER, STORAGE, IDLE = range(4)


@kernel
def decision_kind(context: Array, context_extras: Array) -> int:
    """Of a decision that is not `is_idle`. Arrays that the env lacks are empty."""
    kind = ORDER * (context[ContextFeature.ORDER_DECISION.value] > 0)
    if len(context_extras):
        kind = kind + STORAGE * (context_extras[ContextExtra.STORAGE_DECISION.value] > 0)
    return kind  # type: ignore[no-any-return]


@kernel
def is_idle(context_day: Array) -> bool:
    return len(context_day) > 0 and context_day[ContextDay.IDLE_DECISION.value] > 0  # type: ignore[no-any-return]


def kinds_of(observations: Mapping[str, Any]) -> Any:
    """For one observation or a batch, in NumPy or torch."""
    context, extras, day = (
        observations[key].T if key in observations else ()
        for key in ("context", "context_extras", "context_day")
    )
    return decision_kind(context, extras) + IDLE * is_idle(day)  # type: ignore[arg-type]
