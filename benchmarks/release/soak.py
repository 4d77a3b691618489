"""Play thousands of seeded episodes over all options, and have the checker prove each one.

python benchmarks/release/soak.py --episodes 10000
python benchmarks/release/soak.py --episodes 500 --floor warehouse.xinst
python benchmarks/release/soak.py --first 4711 --episodes 1      # one case again
"""

import argparse
import logging
import math
import multiprocessing
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from rich.console import Console
from rich.progress import track

import rmfs_gym

Keywords = dict[str, Any]

TABLE_5_LAYOUTS = ((23, 4), (14, 7), (5, 19), (35, 4), (17, 9), (5, 29))
# Each has ten pods or more.
FLOORS = {
    "ring.txt": "+<<<<<<<<+\nvPP_PPPC_^\nvP_PPPP_C^\n+>>>>>>>>+\n#b^#b^#b^#\n#bS#bR#bS#",
    "no-queues.txt": "........\n.PPP_PP.\n.PPCPPP.\n........\n.S#S##R.",
    "walls.txt": ".........\n.PPP#PPC.\n.###.###.\n.P_P#PPP.\n.........\n.PP#b.#b.\n...#bS#bR",
    "folded.txt": "...........\n.PPPPP.PPP.\n.PPPPP.PPC.\n...........\n"
    "#b##.#b##.#\n#bbb.#bbb.#\n#bbS.#bbR.#",
    "rware.txt": ".........\n.xx.xx.x.\n.xx.xx.x.\n.........\n..g.g.g..",
    "league.map": "type octile\nheight 7\nwidth 9\nmap\n"
    ".........\n..SSSSS..\n..@@@@@..\n..@@@@@..\n..SSSSS..\nE.......E\n@@@@E@@@@",
}
STATIONS = {"ring.txt": 2, "no-queues.txt": 2, "walls.txt": 1, "folded.txt": 1, "rware.txt": 3}
STORAGE_RULES = ("fixed", "random", "nearest", "manhattan", "turnover", "policy")
POLICIES = ("random", "always-wait", "last-row", "nearest")
MOST_STEPS = 200_000
REFUSED = "refused"


class Case:
    """The keywords of one seed. Each group of options is on in about half of the cases."""

    def __init__(self, seed: int, folder: Path, floors: Sequence[Path] = ()) -> None:
        self._draw = np.random.default_rng(seed)
        self.keywords = self._floor(folder, floors) | self._basics() | self._rules()
        for group in (self._objectives, self._stock, self._storage, self._motion, self._upkeep):
            if self.one_of(False, True):
                self.keywords |= group()
        self.policy = self.one_of(*POLICIES)
        if share := self.one_of(None, None, None, 0.05, 0.5, 0.9, 1):
            self.keywords |= {
                "robot_size": share * self.keywords["cell_size"],
                "conflict_free": None,
            }
        for group in (self._table, self._demand, self._people, self._lulls):
            if self.one_of(False, False, True):
                self.keywords |= group()
        if self.one_of(False, False, False, False, True):
            self.keywords |= {"planning_window": self.one_of(1, 8, 30), "conflict_free": None}

    def one_of(self, *values: Any) -> Any:
        return values[self._draw.integers(len(values))]

    def _floor(self, folder: Path, floors: Sequence[Path]) -> Keywords:
        if floors:
            return {"floor_file": self.one_of(*floors), "robots": self.one_of(1, 2, 4, 8)}
        kind = self.one_of("table 5", *["little"] * 14, *["file"] * 15)
        if kind == "file":
            path = folder / self.one_of(*FLOORS)
            path.write_text(FLOORS[path.name])
            return {"floor_file": path, "robots": self.one_of(1, 2, 3, 4)}
        if kind == "little":
            aisles, cross_aisles = self.one_of(0, 1, 2, 3), self.one_of(0, 1, 2)
            robots = self.one_of(1, 2, *[(aisles + 1) * (cross_aisles + 1) * 2] * 2)
        else:
            aisles, cross_aisles = self.one_of(*TABLE_5_LAYOUTS)
            robots = self.one_of(*range(1, 49))
        stations = self.one_of(*range(1, min(max(aisles, 1), 6) + 1))
        return {
            "aisles": aisles,
            "cross_aisles": cross_aisles,
            "stations": stations,
            "robots": robots,
        }

    def _basics(self) -> Keywords:
        return {
            "orders": self.one_of(1, 3, 6, 10, 20),
            "mean_lines": self.one_of(2, 2, 5),
            "skus": self.one_of(None, None, 1, 6),
            "skus_per_pod": self.one_of(1, 3, 10),
            "sku_skew": self.one_of(0, 1.5),
            "order_rate": self.one_of(None, None, 200),
            "order_capacity": self.one_of(1, 2, 5),
            "buffer": self.one_of(0, 1, 5, 5, 8),
            "cell_size": self.one_of(1, 1, 0.6, 1.7),
            "lift_time": self.one_of(0, 1, 1),
            "pick_time": self.one_of(0, 0.1, 10, 10, 10),
            "pick_time_cv": self.one_of(0, 0, 1),
        }

    def _rules(self) -> Keywords:
        return {
            "lanes": self.one_of("unidirectional", "bidirectional"),
            "conflict_free": self.one_of(False, True, True, True),
            "order_rule": self.one_of("auction", "fifo", "nearby", "policy"),
            "pod_rule": self.one_of("auction", "policy"),
            "dispatch_period": self.one_of(0, 0, 0, 3),
            "max_tasks": self.one_of(None, "auto", "auto", 1, 5),
            "shortlist": self.one_of(16, 16, 2),
            "allow_wait": self.one_of(True, True, False),
            "wait_rule": self.one_of("change", "change", "change", "station"),
            "hide_unreleased": self.one_of(False, True),
            "station_to_station": self.one_of(True, True, False),
        }

    def _objectives(self) -> Keywords:
        return {
            "backlog": self.one_of(None, 1, 4),
            "due_in": self.one_of(0, 60, 600),
            "rush_share": self.one_of(0, 0.3, 1),
            "cost_per_robot_hour": self.one_of(0, 2),
            "cost_per_order_hour": self.one_of(0, 3),
            "cost_per_late_hour": self.one_of(0, 20, 20),
        }

    def _stock(self) -> Keywords:
        keywords = {
            "mean_quantity": self.one_of(1, 2, 6),
            "unit_time": self.one_of(0, 1.5),
            "pack_time": self.one_of(0, 0.4, 1) * self.keywords["pick_time"],
        }
        if self.keywords.get("aisles") == 0:  # room for a second station
            keywords |= {"aisles": 1, "block_length": 3}
        if bundle_size := self.one_of(None, 1, 2, 4, 4, 20):
            keywords |= {"bundle_size": bundle_size, "put_time": self.one_of(0, 10)}
            keywords["initial_fill"] = self.one_of(0, 0.3, 0.7, 1)
        return keywords

    def _storage(self) -> Keywords:
        return {
            "pod_fill": self.one_of(1, 0.9, 0.6),
            "storage_rule": self.one_of(*STORAGE_RULES, "policy"),
        }

    def _motion(self) -> Keywords:
        return {
            "acceleration": self.one_of(None, 0.2, 1, 1, 1e6),
            "turn_time": self.one_of(0, 0.6, 3),
            "loaded_speed": self.one_of(None, None, 0.7, 2),
        }

    def _upkeep(self) -> Keywords:
        keywords = {}
        if self.one_of(False, True, True):
            is_large = self.keywords.get("aisles", 0) > 3
            keywords = {
                "battery_time": self.one_of(300, 500, 1000) * (6 if is_large else 1),
                "charge_time": self.one_of(0, 40, 600),
                "chargers": self.one_of(None, 1) if "aisles" in self.keywords else None,
                "charge_rule": self.one_of("threshold", "policy"),
            }
        if self.one_of(False, True, True):
            keywords["failure_interval"] = self.one_of(20, 300)
            keywords["repair_time"] = self.one_of(0, 30, 300)
        return keywords

    def _table(self) -> Keywords:
        return {"candidates": self.one_of(2, 3, 8), "extras": self.one_of(False, True)}

    def _demand(self) -> Keywords:
        keywords = {
            "order_rate": self.one_of([(200, 0), (60, 900)], [(90, 400), (300, 30), (7, 0)])
        }
        if self.one_of(False, False, True):
            keywords |= {"demand": Waves(self.keywords["orders"]), "mean_lines": None}
        return keywords

    def _people(self) -> Keywords:
        """A floor file has a number of stations of its own."""
        name = Path(self.keywords.get("floor_file", "")).name
        stations = self.keywords.get("stations") or STATIONS.get(name)
        if not stations:
            return {}
        shifts = [(0, 70), (150, 400)], [(30, 100)], [(0, 5), (5, 60), (61, 400)], [(500, 1e6)]
        least = self.keywords.get("pack_time", 0)
        return {
            "shifts": [self.one_of(*shifts, *[[]] * bool(n)) for n in range(stations)],
            "pick_time": [least + self.one_of(0, 4, 11) for _ in range(stations)],
        }

    def _lulls(self) -> Keywords:
        keywords = {"idle_rule": "policy", "settle_up": self.one_of(False, True)}
        if self.one_of(False, True):
            keywords |= {"pod_fill": 0.7, "storage_rule": self.one_of("any", "nearest", "random")}
        return keywords


class Waves:
    """A `demand`: orders in three waves, of which some bring their own due time and quantities."""

    def __init__(self, orders: int) -> None:
        self.orders = orders

    def __call__(self, rng: np.random.Generator, skus: int) -> Iterator[Keywords]:
        for number in range(self.orders):
            wanted = rng.choice(skus, min(skus, 1 + number % 3), replace=False)
            order: Keywords = {"skus": wanted, "release": 120 * rng.integers(3)}
            if number % 2:
                order |= {"due": order["release"] + 90, "quantities": 1 + wanted % 3}
            yield order


def play(env: gym.Env[Any, Any], policy: str, seed: int) -> list[str]:
    """What went wrong in one episode. A deadlock or a starved order shows as units not picked."""
    observation, _ = env.reset(seed=seed)
    draw, nearest = np.random.default_rng(seed), rmfs_gym.make_policy("nearest")
    nearest.reset(env)
    rewards = 0.0
    for _ in range(MOST_STEPS):
        mask = observation["action_mask"]
        if policy == "nearest":
            action = nearest(observation)
        else:
            legal = np.flatnonzero(mask[:-1] if policy == "last-row" else mask)
            action = legal[draw.integers(len(legal)) if policy == "random" else -1]
        observation, reward, terminated, _, info = env.step(action)
        rewards += float(reward)
        if terminated:
            break
    else:
        return [f"no end after {MOST_STEPS:,} steps"]
    schedule = env.unwrapped.schedule()  # type: ignore[attr-defined]
    problems = [str(violation) for violation in rmfs_gym.check_schedule(schedule)[:3]]
    if not math.isclose(-rewards, info["cost"], abs_tol=1e-9):
        problems.append(f"the rewards sum to {rewards}, but the cost is {info['cost']}")
    if owed := units_owed(schedule):
        problems.append(f"units not picked, by (order, SKU): {owed}")
    return problems


def units_owed(schedule: dict[str, Any]) -> dict[tuple[int, int], int]:
    owed: Counter[tuple[int, int]] = Counter()
    for index, order in enumerate(schedule["instance"]["orders"]):
        quantities = order.get("quantities") or [1] * len(order["skus"])
        owed.update({(index, sku): n for sku, n in zip(order["skus"], quantities, strict=True)})
    for pick in schedule["picks"]:
        owed[pick["order"], pick["sku"]] -= pick.get("units", 1)
    return {line: units for line, units in owed.items() if units}


def attempt(seed: int, floors: Sequence[Path] = ()) -> list[str]:
    """As `play`, or REFUSED and the reason if the case cannot be served."""
    with tempfile.TemporaryDirectory() as folder:
        case = Case(seed, Path(folder), floors)
        try:
            env = gym.make("RMFS-v0", **case.keywords)
        except rmfs_gym.InputError as error:
            return [REFUSED, str(error)]
    try:
        problems = play(env, case.policy, seed)
    except Exception as error:
        problems = [repr(error)]
    return [f"seed {seed}, {case.policy}, {case.keywords}: {problem}" for problem in problems]


def soak(seed: int) -> list[str]:
    """What went wrong in this seed's episode."""
    problems = attempt(seed)
    return [] if problems[:1] == [REFUSED] else problems


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--episodes", type=int, default=10_000, help="to play; refusals are extra")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--floor", type=Path, action="append", default=[], help="only these floors")
    parser.add_argument("--workers", type=int, default=None, help="default: all cores")
    arguments = parser.parse_args()
    began, run = time.perf_counter(), partial(attempt, floors=arguments.floor)
    _hush()
    run(arguments.first)  # compiles once, for all workers
    played = failed = refused = 0
    seeds = range(arguments.first, arguments.first + 10 * arguments.episodes)
    with multiprocessing.get_context("spawn").Pool(arguments.workers, _hush) as pool:
        outcomes = pool.imap(run, seeds, chunksize=1 + arguments.episodes // 1000)
        for problems in track(outcomes, "soak", arguments.episodes, console=Console(stderr=True)):
            if problems[:1] == [REFUSED]:
                refused += 1
                continue
            played, failed = played + 1, failed + bool(problems)
            for problem in problems:
                print(problem, flush=True)
            if played == arguments.episodes:
                break
    seconds = time.perf_counter() - began
    print(f"{played:,} episodes, {failed} failed, {refused:,} more refused, {seconds:.0f} s")
    return 1 if failed or played < arguments.episodes else 0


def _hush() -> None:
    """Small tables and imported floors are announced, thousands of times over."""
    logging.getLogger("rmfs_gym").setLevel(logging.ERROR)


if __name__ == "__main__":
    sys.exit(main())
