"""The turns of the day: a station opens or closes, or a stretch of demand begins."""

import math

from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.sim.state import Sim

# A robot makes at most this many moves between two tasks or turns, so that every episode ends.
MOVES_PER_LULL = 4


@kernel
def begin_day(sim: Sim) -> None:
    """Stations with shifts are closed until the first turn, at time 0."""
    model = sim.model
    sim.manager.next_turn = 0.0 if model.has_shifts or model.policy_directs_idle else math.inf
    for index in range(len(sim.stations)):
        sim.stations[index].is_closed = model.has_shifts and index < model.pickers
        sim.stations[index].closes_at = math.inf


@optional_part
def take_turn(sim: Sim) -> None:
    manager = sim.manager
    manager.next_turn = min(_change_shifts(sim), _change_stretch(sim))
    manager.changes += 1
    manager.lull += 1
    for index in range(len(sim.robots)):
        sim.robots[index].moves_left = MOVES_PER_LULL


@kernel
def _change_shifts(sim: Sim) -> float:
    """A closed station offers no slot, and is paid until its open orders are done.

    Returns the time of the next change.
    """
    manager, following = sim.manager, math.inf
    while manager.shift_changes < len(sim.shift_changes):
        change = sim.shift_changes[manager.shift_changes]
        if change.time > manager.now:
            following = change.time
            break
        station = sim.stations[change.station]
        station.is_closed, station.closes_at = not change.opens, change.closes_at
        manager.shift_changes += 1
    manager.free_slots = manager.paid_pickers = 0
    for index in range(sim.model.pickers):
        station = sim.stations[index]
        if not station.is_closed:
            manager.free_slots += sim.model.order_capacity - station.orders
        manager.paid_pickers += station.orders > 0 or not station.is_closed
    return following


@kernel
def _change_stretch(sim: Sim) -> float:
    """Returns when the next stretch begins. Only idle robots need to hear of that."""
    manager, count = sim.manager, len(sim.rates) - 1
    if count < 2 or not sim.model.policy_directs_idle:
        return math.inf
    while True:
        day_begins = manager.stretch // count * sim.rates[count].time
        begins = day_begins + sim.rates[manager.stretch % count].time
        if begins > manager.now:
            return begins
        manager.stretch += 1
