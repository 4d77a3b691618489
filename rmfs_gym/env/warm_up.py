"""An episode's figures without its first seconds, in which the warehouse fills up.

What belongs to orders and picks is split exactly, by their times. Every other amount is read at
the two decisions around the end of the warm-up, and split between them in proportion to time.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rmfs_gym.env.single import RMFSEnv
from rmfs_gym.errors import InputError, real_number
from rmfs_gym.sim.figures import FIGURE_NAMES

COUNTS = (
    *(name for name in FIGURE_NAMES if name.startswith("conflicts_")),
    *("bundles", "charges", "failures"),
)
COST_TERMS = tuple(name for name in FIGURE_NAMES if name.startswith("cost_"))
AMOUNTS = ("distance", "loaded_distance", "conflict_delay", "conflict_detour", *COST_TERMS)


def checked_warm_up(seconds: Any) -> float:
    return real_number("warm_up", seconds, 0, 1e9)


class WarmUp:
    """Call `note` after each step until it `is_over`, and `figures` at the episode's end."""

    def __init__(self, env: RMFSEnv, seconds: float) -> None:
        self._env, self._seconds, self.is_over = env, seconds, False
        self._time = 0.0
        self._start: dict[str, float] = {}  # the totals at `_time`

    def note(self, episode_return: float) -> None:
        now, totals = self._env.view.time, self._totals() | {"episode_return": episode_return}
        self.is_over = now >= self._seconds
        if self.is_over:
            share = (self._seconds - self._time) / (now - self._time)
            before = dict.fromkeys(totals, 0.0) | self._start
            totals = {name: before[name] + share * (totals[name] - before[name]) for name in totals}
        self._time, self._start = now, totals

    def figures(self, whole: Mapping[str, Any]) -> dict[str, Any]:
        """From those of the whole episode."""
        makespan = whole["makespan"] - self._seconds
        if not self.is_over or makespan <= 0:
            raise InputError(
                f"warm_up={self._seconds:g} leaves nothing of an episode whose last pick ends "
                f"after {whole['makespan']:,.0f} seconds"
            )
        if whole["cost"] != self._env.figures()["cost"]:
            raise InputError('warm_up cannot split an info["cost"] that a wrapper has changed')
        totals = self._totals() | {"episode_return": whole["episode_return"]}
        rest = {name: total - self._start[name] for name, total in totals.items()}
        figures = {**whole, **{name: rest[name] for name in (*AMOUNTS, "episode_return")}}
        figures |= {name: round(rest[name]) for name in COUNTS}
        figures |= self._of_orders(rest["short"]) | self._of_picks(whole, rest)
        cost = sum(figures[term] for term in COST_TERMS)
        if math.isclose(whole["episode_return"], -whole["cost"]):  # the env's own reward
            figures["episode_return"] = -cost
        return figures | {
            "cost": cost,
            "makespan": makespan,
            "conflict_share": rest["conflicted"] / max(rest["routes"], 1),
            "hidden_share": rest["cut_decisions"] / max(rest["all_decisions"], 1),
        }

    def _totals(self) -> dict[str, float]:
        sim, figures = self._env.simulation()[0], self._env.figures()
        return {name: figures[name] for name in (*COUNTS, *AMOUNTS)} | {
            "visits": float(sim.manager.visits),
            "routes": float(sim.traffic.router.routes),
            "conflicted": float(sim.traffic.router.conflicted),
            "all_decisions": float(sim.manager.decisions),
            "cut_decisions": float(sim.manager.cut_decisions),
            "staffed": float(sim.manager.staffed_seconds),
            "short": float(sim.store.ever_short),
        }

    def _of_orders(self, short: float) -> dict[str, Any]:
        """Over the orders that are unfinished when the warm-up ends, or come later."""
        sim, config = self._env.simulation()
        orders, constants = sim.orders[: sim.manager.released], config.scenario.constants
        orders = orders[orders["end"] > self._seconds]
        count, ends = max(len(orders), 1), np.minimum(orders["end"], sim.manager.now)
        lead_times = (orders["end"] - orders["release"])[np.isfinite(orders["end"])]
        some = lead_times if len(lead_times) else np.zeros(1)

        def hours_since(times: np.ndarray) -> float:
            return float(np.maximum(ends - np.maximum(times, self._seconds), 0).sum() / 3600)

        return {
            "orders": len(lead_times),
            "lead_time": float(some.mean()),
            "lead_time_p95": float(np.percentile(some, 95)),
            "lead_time_max": float(some.max()),
            "late_share": float((ends > orders["due"]).sum() / count),
            "tardiness": float(np.maximum(ends - orders["due"], 0).sum() / count),
            "short_share": min(short / count, 1.0),
            "cost_waiting": hours_since(orders["release"]) * constants.cost_per_order_hour,
            "cost_lateness": hours_since(orders["due"]) * constants.cost_per_late_hour,
        }

    def _of_picks(self, whole: Mapping[str, Any], rest: Mapping[str, float]) -> dict[str, Any]:
        sim = self._env.simulation()[0]
        lines = sim.lines[: sim.manager.released_lines]
        picks = np.concatenate([lines, sim.lines[sim.model.first_part :][: sim.manager.parts]])
        picks = picks[np.isfinite(picks["end"])]
        later = picks[picks["end"] > self._seconds]
        # A line counts when the last of its parts is picked.
        count = int((lines["parts_left"][np.unique(later["whole"])] == 0).sum())
        picking = float((later["end"] - np.maximum(later["start"], self._seconds)).sum())
        worked = 3600 * whole["lines"] / whole["throughput"] - self._seconds
        staffed = rest["staffed"] if sim.model.has_shifts else int(sim.model.pickers) * worked
        return {
            "lines": count,
            "throughput": 3600 * count / worked,
            "pile_on": count / max(rest["visits"], 1),
            "picker_utilisation": picking / staffed,
        }
