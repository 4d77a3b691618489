"""PyVRP: a depot and a vehicle type for each robot, and a shared end that is free to reach."""

import numpy as np

from rmfs_gym.baselines.vrp.problem import OpenVrp, Routes
from rmfs_gym.errors import import_extra


class PyVrpEngine:
    def __init__(self, iterations: int) -> None:
        import_extra("pyvrp", "solvers")
        self.iterations = iterations

    def __call__(self, problem: OpenVrp, start: Routes, horizon: int) -> Routes:
        import pyvrp
        from pyvrp.stop import MaxIterations

        first_task = 1 + problem.robots
        size = first_task + problem.tasks
        travel = np.zeros((size, size), np.int64)
        travel[1:, first_task:] = problem.travel
        np.fill_diagonal(travel, 0)
        data = pyvrp.ProblemData(
            locations=[pyvrp.Location(0, 0) for _ in range(size)],
            clients=[
                pyvrp.Client(location, service_duration=duration)
                for location, duration in enumerate(problem.durations.tolist(), first_task)
            ],
            depots=[pyvrp.Depot(location) for location in range(first_task)],
            vehicle_types=[
                pyvrp.VehicleType(start_depot=depot, end_depot=0, tw_early=ready, tw_late=horizon)
                for depot, ready in enumerate(problem.ready.tolist(), 1)
            ],
            distance_matrices=[travel],
            duration_matrices=[travel],
        )
        used = [pyvrp.Route(data, route, robot) for robot, route in enumerate(start) if route]
        result = pyvrp.solve(
            data,
            MaxIterations(self.iterations),
            collect_stats=False,
            initial_solution=pyvrp.Solution(data, used),
        )
        routes: Routes = [[] for _ in start]
        for route in result.best.routes():
            routes[route.vehicle_type()] = [stop.idx for stop in route if stop.is_client()]
        return routes
