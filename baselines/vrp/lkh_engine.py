"""LKH-3, through elkai's built-in engine or an executable of the user's.

LKH's own OVRP type has one depot, and crashes on a second call in a process. So the problem is
an ATSP with a salesman for each robot, over a dummy depot (node 1), the robots and the tasks.
A fixed edge ties each copy of the depot to one robot, and DISTANCE holds the horizon.
"""

import logging
import os
import shutil
import tempfile
import threading
from functools import cache
from pathlib import Path

import numpy as np

from rmfs_gym.baselines.vrp.problem import OpenVrp, Routes, SolverError
from rmfs_gym.errors import InputError, import_extra

log = logging.getLogger(__name__)

# Above any horizon. Much larger weights overflow in LKH, which then aborts the interpreter.
FORBIDDEN = 100_000
FIRST_ROBOT = 2

_engine_lock = threading.Lock()  # LKH keeps its state in global variables


class LkhEngine:
    def __init__(self, trials: int, executable: str | os.PathLike[str] | None) -> None:
        self.trials = trials
        self.executable = None if executable is None else shutil.which(str(executable))
        if executable is None:
            import_extra("elkai", "solvers")
        elif self.executable is None:
            raise InputError(f"the LKH-3 executable {executable} is missing or cannot be run")
        else:
            import_extra("lkh", "lkh")
        _state_licence()

    def __call__(self, problem: OpenVrp, start: Routes, horizon: int) -> Routes:
        if horizon >= FORBIDDEN:
            raise SolverError(f"a horizon of {horizon} is too long for LKH's weights")
        with tempfile.TemporaryDirectory(prefix="rmfs-lkh-") as folder:
            # Problems with fixed edges must come from a file, and a start tour lingers into
            # later calls unless each names its own.
            problem_file, tour_file = Path(folder, "problem"), Path(folder, "tour")
            problem_file.write_text(_problem_text(problem, horizon))
            tour_file.write_text(_tour_text(problem, start))
            parameters = {
                "problem_file": str(problem_file),
                "initial_tour_file": str(tour_file),
                "mtsp_objective": "MINSUM",
                "runs": 1,
                "max_trials": self.trials,
                "initial_period": 10,
                "max_candidates": 10,
                "seed": 1,
                "trace_level": 0,
            }
            nodes = self._run(parameters)
        return _routes(problem, nodes)

    def _run(self, parameters: dict[str, object]) -> list[int]:
        try:
            if self.executable:
                tours = import_extra("lkh", "lkh").solve(self.executable, **parameters)
                return [node for tour in tours for node in (1, *tour)]
            lines = ["SPECIAL", *(f"{key.upper()} = {value}" for key, value in parameters.items())]
            with _engine_lock:
                engine = import_extra("elkai._elkai", "solvers")
                return list(engine.solve_problem("\n".join(lines) + "\n", ""))
        except Exception as error:  # the `lkh` package raises bare Exceptions
            raise SolverError(f"LKH-3 failed: {error}") from error


@cache
def _state_licence() -> None:
    log.warning("lkh: LKH-3 is for academic and non-commercial use only; pyvrp has no such limit")


def _depot_copies(problem: OpenVrp) -> list[int]:
    dimension = 1 + problem.robots + problem.tasks
    return [1, *range(dimension + 1, dimension + problem.robots)]


def _problem_text(problem: OpenVrp, horizon: int) -> str:
    robots, first_task = problem.robots, 1 + problem.robots
    dimension = first_task + problem.tasks
    weights = np.full((dimension, dimension), FORBIDDEN)
    weights[0, 1:first_task] = weights[1:, 0] = 0
    weights[1:, first_task:] = problem.travel + problem.durations
    weights[1:first_task, first_task:] += problem.ready[:, None]
    weights[1:first_task, 0] = problem.ready
    np.fill_diagonal(weights, 0)
    lines = [
        "TYPE: ATSP",
        f"DIMENSION: {dimension}",
        f"SALESMEN: {robots}",
        f"DISTANCE: {horizon}",
        "EDGE_WEIGHT_TYPE: EXPLICIT",
        "EDGE_WEIGHT_FORMAT: FULL_MATRIX",
        "EDGE_WEIGHT_SECTION",
        *(" ".join(map(str, row)) for row in np.minimum(weights, FORBIDDEN).tolist()),
        "FIXED_EDGES_SECTION",
        *(f"{depot} {robot}" for robot, depot in enumerate(_depot_copies(problem), FIRST_ROBOT)),
        "-1",
        *("DEPOT_SECTION", "1", "-1", "EOF"),
    ]
    return "\n".join(lines) + "\n"


def _tour_text(problem: OpenVrp, routes: Routes) -> str:
    nodes = []
    for robot, (depot, route) in enumerate(zip(_depot_copies(problem), routes, strict=True)):
        nodes += [depot, FIRST_ROBOT + robot, *(FIRST_ROBOT + problem.robots + t for t in route)]
    return "\n".join(["TYPE: TOUR", "TOUR_SECTION", *map(str, nodes), "-1", "EOF", ""])


def _routes(problem: OpenVrp, nodes: list[int]) -> Routes:
    first_task = FIRST_ROBOT + problem.robots
    routes: dict[int, list[int]] = {}
    route: list[int] | None = None
    for node in nodes:
        if not FIRST_ROBOT <= node < first_task + problem.tasks:
            route = None
        elif (node < first_task) != (route is None):
            raise SolverError("LKH-3 returned a route that does not start with exactly one robot")
        elif route is None:
            route = routes.setdefault(node, [])
        else:
            route.append(node - first_task)
    return [routes[robot] for robot in sorted(routes)]
