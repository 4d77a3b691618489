"""The open VRP: robots start where and when they are free, and need not return."""

from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rmfs_gym.errors import RunError

# For each robot, the tasks that it does in turn.
Routes: TypeAlias = list[list[int]]


class SolverError(RunError):
    """A routing engine failed, or gave an answer that is no solution."""


@dataclass(frozen=True)
class OpenVrp:
    """Minimise empty travel, with no robot finishing after a horizon. All in one unit of time."""

    ready: NDArray[np.int64]  # (robots,)
    durations: NDArray[np.int64]  # (tasks,)
    travel: NDArray[np.int64]  # (robots + tasks, tasks) from each robot, then from each task

    @property
    def robots(self) -> int:
        return len(self.ready)

    @property
    def tasks(self) -> int:
        return len(self.durations)

    def route_travel(self, robot: int, route: list[int]) -> int:
        sources = [robot, *(self.robots + task for task in route)]
        return sum(int(self.travel[pair]) for pair in zip(sources, route, strict=False))

    def finish(self, robot: int, route: list[int]) -> int:
        work = sum(int(self.durations[task]) for task in route)
        return int(self.ready[robot]) + self.route_travel(robot, route) + work

    def total_travel(self, routes: Routes) -> int:
        return sum(self.route_travel(robot, route) for robot, route in enumerate(routes))

    def makespan(self, routes: Routes) -> int:
        return max(self.finish(robot, route) for robot, route in enumerate(routes))

    def completed(self, routes: Routes) -> Routes:
        """`routes` with the missing tasks appended greedily, the earliest arrival first."""
        routes = [list(route) for route in routes]
        missing = sorted(set(range(self.tasks)).difference(*routes))
        times = np.array([self.finish(robot, route) for robot, route in enumerate(routes)])
        places = [self.robots + route[-1] if route else robot for robot, route in enumerate(routes)]
        arrivals = times[:, None] + self.travel[places][:, missing].astype(float)
        closed = np.zeros(len(missing))
        for _ in missing:
            robot, column = divmod(int(arrivals.argmin()), len(missing))
            task = missing[column]
            routes[robot].append(task)
            free = arrivals[robot, column] + self.durations[task]
            arrivals[:, column] = closed[column] = np.inf
            arrivals[robot] = free + self.travel[self.robots + task, missing] + closed
        return routes

    def validate(self, routes: Routes, horizon: int) -> None:
        done = sorted(task for route in routes for task in route)
        if len(routes) != self.robots or done != list(range(self.tasks)):
            raise SolverError("the solver's answer does not give each task to exactly one robot")
        if self.makespan(routes) > horizon:
            raise SolverError("the solver's answer runs past the horizon")


class Engine(Protocol):
    def __call__(self, problem: OpenVrp, start: Routes, horizon: int) -> Routes:
        """Improve on the feasible `start`."""
