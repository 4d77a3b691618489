"""The robot and pod rules of the experiment in docs/rawsimo.md, as a policy."""

from typing import Any

import numba
import numpy as np

from rmfs_gym import RobotFeature, TaskFeature

POD_X, POD_Y, ROBOT_X, ROBOT_Y = map(
    int, (TaskFeature.X, TaskFeature.Y, RobotFeature.X, RobotFeature.Y)
)


class DedicatedRobots:
    """Each robot serves one station. It fetches the pod with the most picks, or the nearest."""

    def __init__(self, stations: list[int], pod_rule: str, draw: np.random.Generator) -> None:
        self.stations, self.counts_picks, self.draw = stations, pod_rule == "most-picks", draw

    def reset(self, env: Any) -> None:
        self.view = view = env.unwrapped.view
        self.scale = view.distance_scale / view.constants.cell_size  # cells in a distance of 1
        self.cells = [view.floor.xy(lane[0]) for lane in view.floor.lanes]
        self.pick_stations = len(view.floor.station_lanes)

    def __call__(self, observation: dict[str, np.ndarray]) -> int:
        view = self.view
        robot = view.robot
        station = self.stations[robot]
        is_picker = station < self.pick_stations
        is_own = view.task_column("station") == station
        if not is_own.any():
            # With nothing to do for its station it waits, unless the env needs it elsewhere.
            mask = observation["action_mask"]
            return len(mask) - 1 if mask[-1] else int(mask.argmax())
        return _best_row(
            is_own,
            view.task_column("units" if is_picker else "lines"),
            self.counts_picks or not is_picker,
            observation["tasks"],
            observation["robots"][robot],
            self.cells[station],
            self.scale,
            self.draw.random(),
        )


@numba.njit
def _best_row(
    is_own: np.ndarray,
    picks: np.ndarray,
    counts_picks: bool,
    tasks: np.ndarray,
    robot: np.ndarray,
    station: tuple[int, int],
    scale: float,
    chance: float,
) -> int:
    """The most picks, then the least Manhattan distance from robot to pod to station.

    The search starts at a random row, which breaks ties.
    """
    rows, best, least = len(is_own), 0, (1, 0)
    for turn in range(rows):
        row = (int(chance * rows) + turn) % rows
        if is_own[row]:
            x, y = tasks[row, POD_X] * scale, tasks[row, POD_Y] * scale
            cells = abs(x - robot[ROBOT_X] * scale) + abs(y - robot[ROBOT_Y] * scale)
            cells += abs(x - station[0]) + abs(y - station[1])
            rank = (-picks[row] * counts_picks, round(cells))
            if rank < least:
                best, least = row, rank
    return best
