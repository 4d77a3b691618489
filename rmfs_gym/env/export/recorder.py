"""A twin of an env's simulation that logs every move."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rmfs_gym.env.config import Config
from rmfs_gym.env.seeding import begin_episode, redraw_future
from rmfs_gym.sim.agents.manager import is_legal, play, taken_action
from rmfs_gym.sim.build import new_sim
from rmfs_gym.sim.codes import (
    CHOOSE_IDLE,
    CHOOSE_ORDER,
    CHOOSE_PLACE,
    CHOOSE_TASK,
    NONE,
    NOT_STARTED,
    ROW_KINDS,
)
from rmfs_gym.sim.state import Sim

DECISION_KINDS = {
    CHOOSE_TASK: "task",
    CHOOSE_ORDER: "order",
    CHOOSE_PLACE: "storage",
    CHOOSE_IDLE: "idle",
}


class Recorder:
    sim: Sim

    def __init__(self, config: Config, decisions: bool = False) -> None:
        self.config = config
        self.decisions: list[dict[str, Any]] | None = [] if decisions else None
        self._room = self._played = 0

    def catch_up(
        self, original: Sim, actions: Sequence[int], forks: Sequence[tuple[int, int]]
    ) -> None:
        manager = original.manager
        # A move has at most one stop before it, and a trip a stop, a lift and a store besides.
        trips = int(manager.tasks) + int(manager.stores)
        rows = 2 * int(manager.cells_driven) + 3 * trips + len(original.robots)
        if rows > self._room:
            self._room, self._played = 2 * rows, 0
            # Each charge and each failure follows a move or a task.
            has_upkeep = original.model.battery_time or original.model.failure_interval
            self.sim = new_sim(*self.config, self._room, self._room if has_upkeep else 0)
            begin_episode(self.sim, self.config.scenario, int(original.future.seed))
        for count in range(self._played, len(actions)):
            if self.decisions is not None and self.sim.manager.decision != NOT_STARTED:
                self.decisions.append(self._decision(actions[count]))
            play(self.sim, actions[count])
            for seed in (seed for after, seed in forks if after == count + 1):
                redraw_future(self.sim, self.config.scenario, seed)
        self._played = len(actions)

    def trajectories(self) -> list[np.ndarray]:
        """For each robot, rows of time, x, y and pod."""
        sim = self.sim
        log = sim.trajectory[: sim.manager.trajectory_rows]
        order = np.argsort(log["robot"], kind="stable")
        cells = log["cell"]
        rows = np.column_stack([log["time"], sim.roads.xs[cells], sim.roads.ys[cells], log["pod"]])
        return np.split(rows[order], np.cumsum(np.bincount(log["robot"]))[:-1])

    def cell_of(self, place: int) -> tuple[int, int]:
        return self.config.scenario.floor.xy(self.sim.roads.place_cells[place])

    def _decision(self, action: int) -> dict[str, Any]:
        sim = self.sim
        kind, asked = DECISION_KINDS[sim.manager.decision], int(sim.manager.asked)
        taken = taken_action(sim, action)
        names = ["pod", "station", "order", "place", "lines", "legal", "kind"]
        choices = [
            {
                **{name: None if n == NONE else n for name, n in zip(names, ids, strict=False)},
                "cell": None if place == NONE else list(self.cell_of(place)),
                "lines": lines,
                "legal": legal,
                "kind": ROW_KINDS[row_kind],
            }
            for *ids, place, lines, legal, row_kind in sim.rows[: sim.manager.rows][names].tolist()
        ]
        for choice, target in zip(choices, sim.rows["target"].tolist(), strict=False):
            if choice["kind"] == "move":
                choice["target"] = list(self.cell_of(target))
        decision = {
            "time": float(sim.manager.now),
            "kind": kind,
            "robot": None if kind == "order" else asked,
            "station": None if kind in ("task", "idle") else choices[0]["station"],
            "taken": None if taken == len(sim.rows) else taken,
            "choices": choices,
        }
        if not is_legal(sim, action):
            decision["illegal_action"] = "wait" if action == len(sim.rows) else action
        return decision
