"""Turns the memetic search's genes into a schedule, by playing the simulator."""

import math

import numpy as np

from rmfs_gym.compiled.bundle import Array, Bundle, Record, field, record
from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.sim.agents.manager import play
from rmfs_gym.sim.codes import CHARGE_ROW, CHOOSE_ORDER, CHOOSE_PLACE, FINISHED, NONE
from rmfs_gym.sim.figures import cost_so_far
from rmfs_gym.sim.instances.random import RANDOM, uniform
from rmfs_gym.sim.routing.paths import empty_distance
from rmfs_gym.sim.start import rewind
from rmfs_gym.sim.state import Known, Sim

ORDER_GENE = record(station=np.int32, start=np.float64)
LINE_GENE = record(pod=np.int32, robot=np.int32)

# Choices are scored in cells of travel. These are the worth of a further line on the same
# pod, and how quickly an order's pull fades when it is not due yet.
EXTRA_LINE = 25.0
FADE_SECONDS = 200.0


class Decoder(Bundle):
    """The genes that guide a run, which then overwrites them with what it did."""

    orders: Array = field(ORDER_GENE)  # the station, and the place in its sequence
    lines: Array = field(LINE_GENE)  # the pod, and the robot whose route has it
    actions: Array = field(np.int32)
    states: Array = field(np.float64)  # the `state_key` before each action
    random: Record = field(RANDOM, 0)
    last_run: Record = field(record(steps=np.int64), 0)


@entry
def decode(sim: Sim, decoder: Decoder, kept: int, pull: float, noise: float) -> float:
    """Repeat the first `kept` actions, let the genes guide the rest, and return the cost."""
    rewind(sim)
    play(sim, 0)
    steps = 0
    while sim.manager.decision != FINISHED:
        if steps >= kept:
            decoder.actions[steps] = guided_action(sim, decoder, pull, noise)
        decoder.states[steps] = state_key(sim)
        play(sim, decoder.actions[steps])
        steps += 1
    decoder.last_run.steps = steps
    for index in range(len(sim.orders)):
        gene, order = decoder.orders[index], sim.orders[index]
        gene.station, gene.start = order.station, order.start
    for line in range(sim.future.lines):
        task = sim.tasks[sim.lines[line].task]
        decoder.lines[line].pod, decoder.lines[line].robot = task.pod, task.robot
    return cost_so_far(sim)


@entry
def state_key(sim: Known) -> float:
    """Differs, in all likelihood, once an episode has left a plan."""
    key = sim.manager.now + sim.manager.cells_driven / math.pi
    for place in range(sim.manager.rows):
        key += (place + 1) * (sim.rows[place].pod + sim.rows[place].order) / math.e
    return key


@entry
def guided_action(sim: Known, decoder: Decoder, pull: float, noise: float) -> int:
    """The row that saves the most travel, with up to `pull` cells added for each gene it meets."""
    best, highest = NONE, -math.inf
    for place in range(sim.manager.rows):
        row = sim.rows[place]
        score = row.saving + noise * uniform(decoder.random)
        if row.kind == CHARGE_ROW:
            continue
        if sim.manager.decision == CHOOSE_PLACE:
            score -= sim.roads.from_station[row.place, row.station] + min(
                row.next_task, sim.roads.floor.span
            )
        elif sim.manager.decision == CHOOSE_ORDER:
            gene = decoder.orders[row.order]
            if gene.station == row.station:
                score += pull / (1 + max(gene.start - sim.manager.now, 0.0) / FADE_SECONDS)
        else:
            score -= empty_distance(sim.traffic, sim.robots[sim.manager.asked].place, row.place)
            score += EXTRA_LINE * row.lines + pull * _agreement(sim, decoder, row)
        if score > highest:
            best, highest = place, score
    return best


@kernel
def _agreement(sim: Known, decoder: Decoder, row: Record) -> float:
    """A half if the genes have this pod serve a line here, and 1 if with this robot too."""
    agreement, line = 0.0, sim.stations[row.station].first_line
    while line != NONE:
        gene = decoder.lines[sim.lines[line].whole]
        if gene.pod == row.pod:
            agreement = max(agreement, 1.0 if gene.robot == sim.manager.asked else 0.5)
        line = sim.lines[line].next
    return agreement
