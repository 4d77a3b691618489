"""For each cell, the coming spans of time in which nobody holds it, as the bits of one word.

Most cells of a run are free when it passes, and this tells so without reading their reservations.
"""

import math

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.routing.kinematics import SPANS, clearance
from rmfs_gym.sim.routing.traffic import Traffic


@kernel
def note_hold(traffic: Traffic, cell: int, reservation: int, now: float) -> None:
    """This reservation of the cell is new, or has grown."""
    spans, per_second = traffic.free_spans[cell], traffic.kinematics.physics.spans_per_second
    if spans.bits >> (SPANS - 1):
        past = int(min((now - spans.since) * per_second, SPANS - 1.0))
        spans.since = spans.since + past / per_second if past < SPANS - 1 else now
        spans.bits = (spans.bits >> past) | _bits(SPANS - 1.0 - past, math.inf)
        spans.bits &= ~_held_bits(traffic, reservation, spans.since)
        return
    # The last span hides how long the cell is held, so all are worked out again.
    spans.since, spans.bits = now, _bits(0.0, math.inf)
    reservation = traffic.first_reservation[cell]
    while reservation != NONE:
        spans.bits &= ~_held_bits(traffic, reservation, now)
        reservation = traffic.reservations[reservation].next


@kernel
def _held_bits(traffic: Traffic, reservation: int, since: float) -> int:
    held, per_second = (
        traffic.reservations[reservation],
        traffic.kinematics.physics.spans_per_second,
    )
    margin = 2 * clearance(traffic.kinematics)
    return _bits(
        (held.start - margin - since) * per_second, (held.end + margin - since) * per_second
    )


@kernel
def is_surely_free(traffic: Traffic, cell: int, start: float, end: float) -> bool:
    spans, per_second = traffic.free_spans[cell], traffic.kinematics.physics.spans_per_second
    return not ~spans.bits & _bits(
        (start - spans.since) * per_second, (end - spans.since) * per_second
    )


@kernel
def _bits(start: float, end: float) -> int:
    """Of the spans from `start` to `end`. The last span never ends."""
    first, last = int(min(max(start, 0.0), SPANS - 1.0)), int(min(max(end, 0.0), SPANS - 1.0))
    return (2 << last) - (1 << first)
