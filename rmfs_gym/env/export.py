"""Turns an episode into a schedule or a snapshot, by replaying it with tracks switched on."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rmfs_gym.env.config import Config
from rmfs_gym.schedule.file import FORMAT
from rmfs_gym.schedule.snapshot import Snapshot, position_at
from rmfs_gym.sim.agents.manager import play
from rmfs_gym.sim.build import instance_of, new_sim
from rmfs_gym.sim.figures import FIGURE_NAMES, FIGURES, cost_so_far, write_figures
from rmfs_gym.sim.routing.roads import NONE
from rmfs_gym.sim.start import start_episode
from rmfs_gym.sim.state import Sim


class Recorder:
    """A twin of an env's simulation that logs every move."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._sim = new_sim(*config)
        self._played = 0

    def catch_up(self, original: Sim, actions: Sequence[int]) -> None:
        manager = original.manager
        # A move has at most one stop before it, and a task a stop, a lift and a store besides.
        rows = 2 * int(manager.cells_driven) + 3 * int(manager.tasks) + len(original.robots)
        if rows > len(self._sim.track):
            self._sim, self._played = new_sim(*self._config, track_rows=2 * rows), 0
            start_episode(self._sim, int(manager.seed))
        for action in actions[self._played :]:
            play(self._sim, action)
        self._played = len(actions)

    def schedule(self) -> dict[str, Any]:
        sim, (scenario, rules) = self._sim, self._config
        figures = np.zeros(1, FIGURES)
        write_figures(sim, figures[0])
        summary = dict(zip(FIGURE_NAMES, figures.tolist()[0], strict=True))
        instance = instance_of(sim, scenario).to_dict()
        if scenario.constants.pick_time_cv:
            durations = sim.lines["duration"][: sim.manager.lines]
            parts = np.split(durations, sim.orders["first_line"][1:])
            for order, part in zip(instance["orders"], parts, strict=True):
                order["pick_times"] = part.tolist()
        return {
            "format": FORMAT,
            "kind": "schedule",
            **{name: summary[name] for name in ("cost", "makespan", "distance")},
            "figures": summary,
            "seed": int(sim.manager.seed),
            "lanes": rules.lanes,
            "conflict_free": rules.avoids_conflicts,
            "instance": instance,
            "orders": _dicts(sim.orders, "station", "start", "end"),
            "picks": self._picks(),
            "robots": [
                {"track": [[time, int(x), int(y), int(pod)] for time, x, y, pod in track.tolist()]}
                for track in self._tracks()
            ],
        }

    def snapshot(self) -> Snapshot:
        sim = self._sim
        now = float(sim.manager.now)
        return Snapshot(
            time=now,
            cost=cost_so_far(sim),
            robots=[position_at(track, now) for track in self._tracks()],
            requested_pods=np.flatnonzero(sim.pods["first_task"] != NONE).tolist(),
            lines_picked=int(sim.manager.lines_picked),
            lines=int(sim.manager.lines),
        )

    def _picks(self) -> list[dict[str, Any]]:
        lines = self._sim.lines[: self._sim.manager.lines]
        lines = lines[np.argsort(lines["start"], kind="stable")]
        visits = self._sim.tasks[lines["task"]]
        return [
            line | visit | {"start": start, "end": start + duration}
            for line, visit, start, duration in zip(
                _dicts(lines, "order", "sku"),
                _dicts(visits, "pod", "station", "robot"),
                lines["start"].tolist(),
                lines["duration"].tolist(),
                strict=True,
            )
        ]

    def _tracks(self) -> list[np.ndarray]:
        """For each robot, rows of time, x, y and pod."""
        sim = self._sim
        log = sim.track[: sim.manager.track_rows]
        order = np.argsort(log["robot"], kind="stable")
        cells = log["cell"]
        rows = np.column_stack([log["time"], sim.roads.xs[cells], sim.roads.ys[cells], log["pod"]])
        return np.split(rows[order], np.cumsum(np.bincount(log["robot"]))[:-1])


def _dicts(records: np.ndarray, *names: str) -> list[dict[str, Any]]:
    columns = [records[name].tolist() for name in names]
    return [dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True)]
