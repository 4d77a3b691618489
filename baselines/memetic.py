"""The centralised offline benchmark of section 5.1: a memetic search over whole schedules."""

import copy
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rmfs_gym.baselines.memetic_decoder import Decoder, decode, guided_action, state_key
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.env.policy import OfflinePolicy
from rmfs_gym.errors import real_number, whole_number
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.instances.random import start_stream
from rmfs_gym.sim.state import Known, Sim

LOCAL_SEARCH_TRIES = 4
# In cells of travel: the most that a gene pulls a choice, and the most that chance does.
PULL = 40.0
NOISE = 12.0


class Individual(NamedTuple):
    cost: float
    actions: Array
    states: Array
    orders: Array
    lines: Array


class Memetic(OfflinePolicy):
    """Searches before the first action, knowing all orders, and then replays its best plan."""

    rules: Mapping[str, Any] = {"order_rule": "policy", "pod_rule": "policy", "idle_rule": "stay"}

    def __init__(
        self,
        time_limit: float = 60.0,
        population: int = 34,
        mutation: float = 0.092,
        elite: int = 4,
        idle_generations: int = 26,
    ) -> None:
        self.time_limit = real_number("time_limit", time_limit, 0, 1e9)
        self.population = whole_number("population", population, 2, 100_000)
        self.mutation = real_number("mutation", mutation, 0, 1)
        self.elite = whole_number("elite", elite, 1, self.population - 1)
        self.idle_generations = whole_number("idle_generations", idle_generations, 1)

    def _begin(self, sim: Known) -> None:
        self._search = Search(self._hindsight, self)
        self._best = self._search.run()
        self._search.load(self._best.orders, self._best.lines)

    def _act(self, sim: Known) -> int:
        step, best = int(sim.manager.decisions), self._best
        if step < len(best.actions) and best.states[step] == state_key(sim):
            return int(best.actions[step])
        # Events have left the plan, so its genes guide the choices instead.
        return guided_action(sim, self._search.decoder, PULL, 0.0)


class Search:
    def __init__(self, sim: Sim, settings: Memetic) -> None:
        self.settings = settings
        self.sim = copy.deepcopy(sim)
        self.sim.drawn_lines["duration"] = sim.model.pick_time  # the drawn times stay hidden
        orders, lines = len(sim.orders), int(sim.future.lines)
        steps = orders + 2 * len(sim.tasks)  # a task is chosen, and then its place
        self.decoder = Decoder(orders=orders, lines=lines, actions=steps, states=steps)
        self.generator = np.random.default_rng(int(sim.future.seed))
        start_stream(self.decoder.random, int(self.generator.integers(2**62)), 0)

    def run(self) -> Individual:
        settings = self.settings
        population = [self._decode(0, 0.0, 0.0)]
        deadline = time.perf_counter() + settings.time_limit
        while len(population) < settings.population and time.perf_counter() < deadline:
            population.append(self._decode(0, 0.0, NOISE))
        population.sort(key=_cost)
        idle = 0
        while idle < settings.idle_generations and time.perf_counter() < deadline:
            offspring = population[: settings.elite]
            while len(offspring) < settings.population and time.perf_counter() < deadline:
                offspring.append(self._improve(self._breed(population)))
            offspring.sort(key=_cost)
            idle = 0 if offspring[0].cost < population[0].cost - 1e-9 else idle + 1
            population = offspring
        return population[0]

    def load(self, orders: Array, lines: Array) -> None:
        self.decoder.orders[:], self.decoder.lines[:] = orders, lines

    def _breed(self, population: list[Individual]) -> Individual:
        """One parent's schedule up to a random step, then the other's genes, mutated."""
        tournaments = self.generator.integers(len(population), size=(2, 2)).min(axis=1)
        first, second = (population[rank] for rank in tournaments)
        self.load(second.orders, second.lines)
        orders, lines = self.decoder.orders, self.decoder.lines
        for genes in (orders["station"], lines["pod"], lines["robot"]):
            genes[self.generator.random(len(genes)) < self.settings.mutation] = NONE
        return self._continue(first)

    def _improve(self, individual: Individual) -> Individual:
        """Local search: decide again from a random step on, and keep what is cheaper."""
        for _ in range(LOCAL_SEARCH_TRIES):
            self.load(individual.orders, individual.lines)
            individual = min(individual, self._continue(individual), key=_cost)
        return individual

    def _continue(self, individual: Individual) -> Individual:
        kept = int(self.generator.integers(len(individual.actions)))
        self.decoder.actions[:kept] = individual.actions[:kept]
        return self._decode(kept, PULL * self.generator.random(), NOISE)

    def _decode(self, kept: int, pull: float, noise: float) -> Individual:
        decoder = self.decoder
        cost = decode(self.sim, decoder, kept, pull, noise)
        actions = decoder.actions[: decoder.last_run.steps]
        return Individual(
            cost,
            actions.copy(),
            decoder.states[: len(actions)].copy(),
            decoder.orders.copy(),
            decoder.lines.copy(),
        )


def _cost(individual: Individual) -> float:
    return individual.cost
